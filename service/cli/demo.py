"""`shiftwatch demo`."""

import tempfile
import threading
from pathlib import Path
from typing import Annotated

import typer

from service.cli.serve import Host, Insecure

_APART = {"redis_url": None, "wait_replicas": 0, "mqtt_url": None} | dict.fromkeys(
    ("mqtt_topics", "mqtt_publish", "webhooks", "notify", "rules"), ()
)
"""Whatever the settings are, a demo touches no real store, broker or receiver."""
_Port = Annotated[int | None, typer.Option(help="The port to listen on. Default: 8000, or a free one if it is taken.")]


def demo(host: Host = None, port: _Port = None, insecure: Insecure = False) -> None:
    """Serve, feed a few simulated sensors, and print their alarms and incidents. The data goes when it stops."""
    from service.cli.demo_sensors import run_demo
    from service.config.server import load_settings
    from service.runtime import server

    def start(url: str) -> None:
        print(f"shiftwatch is at {url}; Ctrl-C stops it", flush=True)
        print(f"To see what is wrong now, open that address or run: shiftwatch incidents --url {url}", flush=True)
        threading.Thread(target=run_demo, args=(url,), daemon=True).start()

    with tempfile.TemporaryDirectory(prefix="shiftwatch-demo-") as folder:
        settings = load_settings(host=host, port=port, data_dir=Path(folder), insecure=insecure or None, api_keys=())
        server.serve(settings.model_copy(update=_APART), start, any_port=port is None)
