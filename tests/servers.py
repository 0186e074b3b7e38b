"""Real processes for tests and benchmarks: Redis and `shiftwatch serve`, on loopback."""

import asyncio
import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import redis

from service.runtime.bundled import valkey_binary

ROOT = Path(__file__).resolve().parent.parent


def wait_for(condition, seconds=30, what=None):
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what or condition}"
        time.sleep(0.02)
    return value


async def until(condition):
    """The same, for a test that runs an event loop."""
    async with asyncio.timeout(120):
        while not condition():  # noqa: ASYNC110 (nothing signals these conditions)
            await asyncio.sleep(0.005)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def redis_binary():
    """The bundled Valkey, or the server that TEST_REDIS_SERVER names."""
    return os.environ.get("TEST_REDIS_SERVER") or str(valkey_binary())


class Redis:
    """A durable Redis on a port of its own. It can be killed and started again on its data."""

    def __init__(self, *options, binary=None, password=None):
        self._folder = tempfile.TemporaryDirectory(prefix="redis-")
        self.folder = Path(self._folder.name)
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        durable = ["--appendonly", "yes", "--appendfsync", "always", "--save", "", "--dir", str(self.folder)]
        durable += ["--maxmemory", "16gb"]
        self._command = [binary or redis_binary(), "--port", str(self.port), "--bind", "127.0.0.1", *durable, *options]
        self.client = redis.Redis.from_url(self.url, protocol=2, password=password)

    def start(self, seconds=30):
        self.process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL)
        wait_for(self._answers, seconds, "Redis")
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        assert self.process.poll() is None, "Redis did not start"
        try:
            return self.client.ping()
        except redis.RedisError:
            return False

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.client.close()
        self.kill()
        self._folder.cleanup()


class Server:
    """A `shiftwatch serve` process. With no --redis-url or --data-dir among its flags, it gets a scratch folder."""

    def __init__(self, *flags, command=(sys.executable, "-m", "service"), verb="serve", env=None, cwd=ROOT, **popen):
        self._folder = tempfile.TemporaryDirectory(prefix="serve-")
        self._log = Path(self._folder.name) / "log"
        self._command = [*map(str, command), verb, *map(str, flags)]
        if verb == "serve" and not {"--redis-url", "--data-dir"} & set(self._command):
            self._command += ["--data-dir", f"{self._folder.name}/data"]
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("SHIFTWATCH_")}
        inherited["SHIFTWATCH_PRECOMPILE"] = "false"
        self._popen = {
            "env": inherited | {name: str(value) for name, value in (env or {}).items()},
            "cwd": cwd,
            **popen,
        }
        self.port = 0
        self.process = self.http = None

    @property
    def log(self):
        return self._log.read_text()

    def launch(self):
        """Start it without waiting; a second time, on the same port."""
        with self._log.open("w") as log:
            command = [*self._command, "--port", str(self.port)]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True, **self._popen)

    def start(self, ready=True):
        self.launch()
        return self.wait(ready)

    def wait(self, ready=True):
        self.port = int(wait_for(lambda: self._alive() and re.search(r"is at http://\S+:(\d+)", self.log), 60)[1])
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = self.http or httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        wait_for(lambda: self._alive() and self._answers("/readyz" if ready else "/healthz"), 180, "the server")
        return self

    def stop(self, seconds=20):
        self.process.terminate()
        return self.process.wait(seconds)

    def kill(self):
        """SIGKILL to the server and all its workers."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def restart(self):
        self.stop()
        return self.start()

    def _alive(self):
        assert self.process.poll() is None, f"the server ended:\n{self.log}"
        return True

    def _answers(self, path):
        with contextlib.suppress(httpx.TransportError):
            return self.http.get(path).is_success

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    @contextlib.contextmanager
    def unready(self):
        """In place of `with server`, for one that is alive but need not be ready."""
        try:
            yield self.start(ready=False)
        finally:
            self.__exit__()

    def __exit__(self, *_):
        if self.http:
            self.http.close()
        if self.process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.stop()
            self.kill()
        self._folder.cleanup()
