"""One point for each of many series, as Telegraf and Prometheus send: `python -m benchmarks.fleet [PART ...]`.

Needs Linux, and `peers` needs Debian's influxdb and victoria-metrics. Contenders take turns. A turn is a whole run on
a new server with no other running, so what a server does in the background is on its own clock. A rate leaves out the
first round, which creates the series. After each run, a sample of the series is read back and compared.
"""

import argparse
import time
from collections.abc import Mapping
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.fleet_load import JSON, LINES, REMOTE_WRITE, Encoding, Fleet, tags
from benchmarks.fleet_servers import (
    Starter,
    deployment,
    influxdb,
    resident_bytes,
    shiftwatch,
    target_of,
    victoria_metrics,
)
from service.store.chunks import Summary
from service.store.keys import partition_of
from tests.servers import Redis, wait_for

MEGABYTE = 2**20


class Contender(NamedTuple):
    series: int
    start: Starter = shiftwatch
    encoding: Encoding = LINES
    alternate: bool = False


class Result(NamedTuple):
    rate: float
    cpu: float
    """Microseconds for a point, in all the server's processes."""
    first_rate: float

    def __str__(self) -> str:
        return f"{self.rate:,.0f} points a second, {self.cpu:.2f} µs of CPU each; first round {self.first_rate:,.0f}"


def run(contender: Contender, rounds: int) -> Result:
    fleet, points = Fleet(contender.series, 1 + rounds, contender.encoding), contender.series * rounds
    with contender.start(fleet) as target:
        first = fleet.send(1, target.ports, contender.alternate)
        before = target.cpu_seconds()
        seconds = fleet.send(rounds, target.ports, contender.alternate)
        cpu = target.cpu_seconds() - before
        fleet.check(target.read)
    return Result(points / seconds, cpu / points * 1e6, fleet.series / first)


def compare(contenders: Mapping[str, Contender], options: argparse.Namespace) -> None:
    """Each against the first. A machine's speed drifts, so ratios are taken within a turn, and then their median."""
    results: dict[str, list[Result]] = {name: [] for name in contenders}
    for turn in range(options.turns):
        for name, contender in contenders.items():
            results[name].append(run(contender, options.rounds))
            print(f"  turn {turn + 1}, {name}: {results[name][-1]}", flush=True)
    base = next(iter(results))
    for name, own in results.items():
        print(f"{name}: {Result(*map(median, zip(*own, strict=True)))}")
        if name != base:
            pairs = list(zip(own, results[base], strict=True))
            rate, cpu = median(a.rate / b.rate for a, b in pairs), median(a.cpu / b.cpu for a, b in pairs)
            print(f"  against {base}: {rate:.2f} of the rate, {cpu:.2f} of the CPU time")


def peers(options: argparse.Namespace) -> None:
    """Against time-series databases (target: 0.7 of InfluxDB's rate)."""
    starters = {"InfluxDB": influxdb, "shiftwatch": shiftwatch, "VictoriaMetrics": victoria_metrics}
    compare({name: Contender(options.series, start) for name, start in starters.items()}, options)


def formats(options: argparse.Namespace) -> None:
    """Remote write and JSON (target: 0.6 of line protocol's rate)."""
    encodings = {"line protocol": LINES, "remote write": REMOTE_WRITE, "JSON": JSON}
    compare({name: Contender(options.series, encoding=each) for name, each in encodings.items()}, options)


def streams(options: argparse.Namespace) -> None:
    """Ten times the streams (target: 0.7 of the rate)."""
    compare({f"{size:,} streams": Contender(size) for size in (options.series, 10 * options.series)}, options)


def workers(options: argparse.Namespace) -> None:
    """Two workers on one Redis (target: at most 1.3 of one worker's CPU time)."""
    two, apart = (Contender(options.series, partial(shiftwatch, **{kind: 2})) for kind in ("workers", "servers"))
    contenders = {
        "one worker": Contender(options.series),
        "two workers, a connection for each sender": two,
        "two workers, a connection for each body": two._replace(alternate=True),
        "two servers, a sender each": apart,
        "two servers, bodies by turns": apart._replace(alternate=True),
    }
    compare(contenders, options)


def memory(options: argparse.Namespace) -> None:
    """Memory as streams age, at a point each five minutes (target: 6 KB of Redis apart from compressed history)."""
    fleet = Fleet(options.series, 10 * options.rounds, step=300)
    with deployment() as (store, [server]):
        empty, idle = _used(store), resident_bytes(server.process.pid)
        print(f"with no streams, the worker has {idle / MEGABYTE:,.0f} MB")
        for age in sorted(
            {1 + options.rounds // 30, options.rounds // 3 + 1, *(options.rounds * n for n in (1, 3, 10))}
        ):
            fleet.send(age - fleet.rounds_sent, [server.port])
            each, worker = (_used(store) - empty) / fleet.series, resident_bytes(server.process.pid)
            chunks, tail = _history_bytes(store, fleet)
            print(
                f"{age:,} points: a stream takes {each:,.0f} bytes in Redis, and {each - chunks - tail:,.0f} without"
                f" its compressed history ({chunks:,.0f} sealed, {tail:,.0f} not);"
                f" the worker has {worker / MEGABYTE:,.0f} MB",
                flush=True,
            )
        fleet.check(target_of(store, [server], fleet).read)


def _used(store: Redis) -> int:
    """Without the buffer that Redis has while it writes its file."""
    counts = store.client.info("memory")
    return int(counts["used_memory"] - counts["mem_not_counted_for_evict"])


def _history_bytes(store: Redis, fleet: Fleet) -> np.ndarray:
    """Of the sealed chunks and of the tail: the mean of a sample of the streams."""

    def of(name: str) -> tuple[int, int]:
        partition, client = partition_of(name), store.client
        summaries = map(Summary.unpack, client.zrange(partition.index(name), 0, -1))
        chunks = sum(client.hstrlen(partition.record(name), b"c" + each.first.key()) for each in summaries)
        return chunks, client.strlen(partition.tail(name))

    numbers = range(0, fleet.series, fleet.series // 200 + 1)
    return np.mean([of(LINES.stream.format(*tags(number))) for number in numbers], axis=0)


def million(options: argparse.Namespace) -> None:
    """A hundred times the streams, with a third of the rounds. Then Redis and the worker are killed and started."""
    rounds = max(2, options.rounds // 3)
    fleet = Fleet(100 * options.series, rounds + 1)
    with deployment(SHIFTWATCH_CACHE_BYTES=10_000 * fleet.series) as (store, [server]):
        ports, seconds = [server.port], 0.0
        print(f"{fleet.series:,} streams are created in {fleet.send(1, ports):,.1f} s", flush=True)
        while count := min(10, rounds - fleet.rounds_sent):
            seconds += (took := fleet.send(count, ports, ahead=False))
            print(
                f"  to round {fleet.rounds_sent}: {count * fleet.series / took:,.0f} points a second; Redis has"
                f" {_used(store) / MEGABYTE:,.0f} MB, the worker {resident_bytes(server.process.pid) / MEGABYTE:,.0f}",
                flush=True,
            )
        peaks = [resident_bytes(each.process.pid, peak=True) / MEGABYTE for each in (store, server)]
        print(f"{(rounds - 1) * fleet.series / seconds:,.0f} points a second")
        print(f"at most {peaks[0]:,.0f} MB resident in Redis, and {peaks[1]:,.0f} in the worker", flush=True)

        wait_for(lambda: not store.client.info()["aof_rewrite_in_progress"], 1800)  # its child would outlive the kill
        server.kill()
        store.kill()
        start = time.perf_counter()
        store.start(seconds=3600)
        loaded = time.perf_counter() - start
        server.start()
        ready = time.perf_counter() - start
        print(
            f"after a kill, Redis has loaded at {loaded:,.1f} s, and the worker is ready at {ready:,.1f} s", flush=True
        )
        print(f"the next round has been taken at {ready + fleet.send(1, ports):,.1f} s", flush=True)
        fleet.check(target_of(store, [server], fleet).read)


PARTS = {part.__name__: part for part in (peers, formats, streams, workers, memory, million)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; by default all")
    parser.add_argument("--series", type=int, default=10_000, help="`streams` and `million` multiply it")
    parser.add_argument("--rounds", type=int, default=300, help="`memory` goes on to ten times as many")
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}: choose from {', '.join(PARTS)}")
    for name in options.parts or PARTS:
        print(f"# {PARTS[name].__doc__}", flush=True)
        PARTS[name](options)


if __name__ == "__main__":
    main()
