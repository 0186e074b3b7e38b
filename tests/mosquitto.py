"""Debian's mosquitto on loopback, and a publisher."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.servers import free_port, wait_for
from tests.shared_data import missing


class Mosquitto:
    """It keeps its sessions through a stop. `lines` are added to its configuration."""

    def __init__(self, *lines):
        binary = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin") or missing("mosquitto is missing")
        self._folder = tempfile.TemporaryDirectory(prefix="mosquitto-")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        config = Path(self._folder.name) / "mosquitto.conf"
        own = [f"user {getpass.getuser()}", "persistence true", f"persistence_location {self._folder.name}/"]
        own += ["max_queued_messages 100000", f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        config.write_text("\n".join(["per_listener_settings true", *own, *lines, ""]))
        self._command = [binary, "-c", config]

    def start(self):
        self.process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for(self._answers, what="mosquitto")
        return self

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def publish(self, topic, *payloads, **options):
        """Returns once the broker has them all."""
        with self.publisher() as client:
            sent = [client.publish(topic, payload, **{"qos": 1} | options) for payload in payloads]
            wait_for(lambda: all(message.is_published() for message in sent))

    @contextmanager
    def publisher(self):
        client = Client(CallbackAPIVersion.VERSION2)
        client.connect("127.0.0.1", self.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        try:
            wait_for(client.is_connected)
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    def _answers(self):
        assert self.process.poll() is None, "mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()
