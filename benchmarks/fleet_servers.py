"""What a fleet writes to: shiftwatch and two time-series databases, each on loopback in a temporary folder."""

import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import httpx

from benchmarks.fleet_load import Fleet, tags
from tests.servers import Redis, Server, free_port, wait_for
from tests.service.calls import history, ok

_INFLUX_SETTINGS = """
reporting-enabled = false
bind-address = "127.0.0.1:{backup_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
max-series-per-database = 0
max-values-per-tag = 0
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
[ifql]
enabled = false
"""


class Target(NamedTuple):
    ports: list[int]
    processes: list[int]
    read: Callable[[int], tuple[list[int], list[float]]]
    """The seconds and values of a series."""

    def cpu_seconds(self) -> float:
        """With those of children that have ended, such as the one in which Redis rewrites its file."""
        stats = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in self.processes]
        return sum(int(ticks) for stat in stats for ticks in stat[11:15]) / os.sysconf("SC_CLK_TCK")


Starter = Callable[[Fleet], AbstractContextManager[Target]]


def resident_bytes(pid: int, peak: bool = False) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(re.findall(rf"{'VmHWM' if peak else 'VmRSS'}:\s*(\d+)", status)[0])


@contextmanager
def deployment(*flags: object, servers: int = 1, **variables: object) -> Iterator[tuple[Redis, list[Server]]]:
    """Redis is set as the bundled one is."""
    with Redis("--auto-aof-rewrite-min-size", "256mb") as store, ExitStack() as stack:
        yield (
            store,
            [stack.enter_context(Server("--redis-url", store.url, *flags, env=variables)) for _ in range(servers)],
        )


def _family(pid: int) -> list[int]:
    listings = Path(f"/proc/{pid}/task").glob("*/children")
    return [pid, *(int(child) for listing in listings for child in listing.read_text().split())]


def target_of(store: Redis, servers: list[Server], fleet: Fleet) -> Target:
    def read(number: int) -> tuple[list[int], list[float]]:
        found = history(servers[0].http, fleet.encoding.stream.format(*tags(number)))
        return [int(datetime.fromisoformat(time).timestamp()) for time in found["times"]], found["values"]

    processes = [store.process.pid, *(pid for server in servers for pid in _family(server.process.pid))]
    return Target([server.port for server in servers], processes, read)


@contextmanager
def shiftwatch(fleet: Fleet, workers: int = 1, servers: int = 1) -> Iterator[Target]:
    with deployment("--workers", workers, servers=servers) as (store, running):
        wait_for(lambda: all(server.log.count("a worker started") == workers for server in running))
        yield target_of(store, running, fleet)


@contextmanager
def influxdb(_: Fleet) -> Iterator[Target]:
    """It syncs its log before it answers."""

    def read(number: int) -> tuple[list[int], list[float]]:
        query = {"db": "fleet", "epoch": "s", "q": f"SELECT usage FROM cpu WHERE host = '{tags(number)[0]}'"}
        rows = ok(http.get("/query", params=query))["results"][0]["series"][0]["values"]
        return [second for second, _ in rows], [value for _, value in rows]

    with tempfile.TemporaryDirectory(prefix="influxdb-") as folder:
        port, settings = free_port(), Path(folder) / "influxdb.conf"
        settings.write_text(_INFLUX_SETTINGS.format(folder=folder, port=port, backup_port=free_port()))
        with _running(["influxd", "run", "-config", str(settings)], port) as (pid, http):
            ok(http.post("/query", params={"q": "CREATE DATABASE fleet"}))
            yield Target([port], [pid], read)


@contextmanager
def victoria_metrics(fleet: Fleet) -> Iterator[Target]:
    """It answers before it has stored the points, and so they can be read only later. It reports to nobody."""

    def exported(number: int) -> dict[str, list[float]] | None:
        http.get("/internal/force_flush").raise_for_status()
        reply = http.get("/api/v1/export", params={"match[]": f'cpu_usage{{host="{tags(number)[0]}"}}'})
        found = ok(reply) if reply.content else None
        return found if found and len(found["values"]) >= fleet.rounds_sent else None

    def read(number: int) -> tuple[list[int], list[float]]:
        found = wait_for(lambda: exported(number), what=f"the points of series {number}")
        return [time // 1000 for time in found["timestamps"]], [round(value, 2) for value in found["values"]]

    with tempfile.TemporaryDirectory(prefix="victoria-metrics-") as folder:
        port = free_port()
        command = ["victoria-metrics", f"-storageDataPath={folder}", f"-httpListenAddr=127.0.0.1:{port}"]
        with _running(command, port) as (pid, http):
            yield Target([port], [pid], read)


@contextmanager
def _running(command: list[str], port: int) -> Iterator[tuple[int, httpx.Client]]:
    def answers() -> bool:
        if process.poll() is not None:
            log.seek(0)
            raise RuntimeError(f"{command[0]} ended:\n{log.read().decode()}")
        with suppress(httpx.TransportError):
            return http.get("/ping").is_success
        return False

    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, stdout=log, stderr=log) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False) as http,
    ):
        try:
            wait_for(answers, what=command[0])
            yield process.pid, http
        finally:
            process.kill()
