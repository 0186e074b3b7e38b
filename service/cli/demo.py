"""`shiftwatch demo`."""

import tempfile
import threading
from pathlib import Path

from service.cli.serve import Host, Insecure, Port
from service.cli.terminal import alarm_line

_APART = {"redis_url": None, "wait_replicas": 0, "mqtt_url": None, "mqtt_topics": (), "webhooks": (), "rules": ()}
"""Whatever the settings are, a demo touches no real store, broker or receiver."""


def demo(host: Host = None, port: Port = None, insecure: Insecure = False) -> None:
    """Serve, feed a few simulated sensors, and print their alarms. The data goes when it stops."""
    from service.cli.demo_sensors import run_demo
    from service.config.server import load_settings
    from service.runtime import server

    def start(url: str) -> None:
        print(f"shiftwatch is at {url}; Ctrl-C stops it", flush=True)
        threading.Thread(
            target=run_demo, args=(url, lambda alarm: print(alarm_line(alarm), flush=True)), daemon=True
        ).start()

    with tempfile.TemporaryDirectory(prefix="shiftwatch-demo-") as folder:
        settings = load_settings(host=host, port=port, data_dir=Path(folder), insecure=insecure or None, api_keys=())
        server.serve(settings.model_copy(update=_APART), start)
