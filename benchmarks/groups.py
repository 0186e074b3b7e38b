"""What groups cost the service, and how soon they answer: `python -m benchmarks.groups`. Needs Linux.

A fleet of hosts sends line protocol, and a rule makes a group of each. The same runs are made with no rule.
"""

import argparse
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

import numpy as np

from benchmarks.fleet_servers import Target, resident_bytes
from tests.servers import Redis, Server, wait_for
from tests.service.calls import ok

_LINES_PER_BODY = 200
_FIELDS = 10
_WARM_ROUNDS = 150


class Hosts:
    """Each has ten fields that move together."""

    def __init__(self, count: int, server: Server, store: Redis) -> None:
        self.count, self.server, self.rounds = count, server, 0
        self.cpu_seconds = Target([], [server.process.pid, store.process.pid], lambda _: ([], [])).cpu_seconds
        self._random, self._start = np.random.default_rng(0), int(time.time()) - 10**6

    def bodies(self, rounds: int) -> list[str]:
        line = "cpu,host=h{} " + ",".join(f"f{field}={{:.2f}}" for field in range(_FIELDS)) + " {}"
        lines = []
        for number in range(self.rounds, self.rounds + rounds):
            values = 50 + self._random.normal(size=(self.count, 1)) + self._random.normal(size=(self.count, _FIELDS))
            lines += [line.format(host, *row, self._start + 10 * number) for host, row in enumerate(values.tolist())]
        self.rounds += rounds
        return ["\n".join(lines[at : at + _LINES_PER_BODY]) for at in range(0, len(lines), _LINES_PER_BODY)]

    def send(self, rounds: int) -> float:
        bodies, start = self.bodies(rounds), time.perf_counter()
        for body in bodies:
            self.server.http.post("/write?precision=s", content=body).raise_for_status()
        return time.perf_counter() - start

    def lag(self) -> float:
        """The seconds until a sample of the groups has had every row."""
        start = time.perf_counter()
        for host in range(0, self.count, self.count // 20 + 1):
            while self.server.http.get(f"/v1/groups/h{host}").json().get("count", 0) < self.rounds:
                time.sleep(0.05)
        return time.perf_counter() - start


@contextmanager
def hosts(count: int, grouped: bool) -> Iterator[Hosts]:
    rules = {"SHIFTWATCH_GROUPS": json.dumps([{"by": "host"}] * grouped)}
    with Redis("--auto-aof-rewrite-min-size", "256mb") as store, Server("--redis-url", store.url, env=rules) as server:
        fleet = Hosts(count, server, store)
        fleet.send(_WARM_ROUNDS)
        if grouped:
            wait_for(lambda: ok(server.http.get("/v1/groups"))["groups"], 600)
            print(f"  the groups were made and had caught up after {fleet.lag():.1f} s", flush=True)
        yield fleet


def run(count: int, grouped: bool, rounds: int, pace: float) -> float:
    """Points a second at full speed. It also prints the load at a round each `pace` seconds."""
    with hosts(count, grouped) as fleet:
        cpu, start, lags = fleet.cpu_seconds(), time.perf_counter(), []
        for turn in range(1, 5):
            fleet.send(1)
            lags += [fleet.lag()] if grouped else []
            time.sleep(max(start + turn * pace - time.perf_counter(), 0))
        share = (fleet.cpu_seconds() - cpu) / (time.perf_counter() - start)
        cpu, points = fleet.cpu_seconds(), rounds * count * _FIELDS
        rate = points / fleet.send(rounds)
        print(f"  at full speed, {(fleet.cpu_seconds() - cpu) / points * 1e6:.2f} µs of CPU for a point")
        told = (
            f"  {'groups' if grouped else 'no groups'}: {rate:,.0f} points a second; when paced, {share:.0%} of a core"
        )
        told += f", and a row is taken within {median(lags):.1f} s" if grouped else ""
        print(f"{told}; the worker has {resident_bytes(fleet.server.process.pid) / 2**20:,.0f} MB", flush=True)
        return rate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hosts", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=300)
    parser.add_argument("--pace", type=float, default=10, help="seconds between rounds, when they are paced")
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    ratios = []
    for _ in range(options.turns):
        plain, grouped = (run(options.hosts, each, options.rounds, options.pace) for each in (False, True))
        ratios.append(grouped / plain)
    print(f"with {options.hosts:,} groups, ingest has {median(ratios):.2f} of the rate that it has with none")


if __name__ == "__main__":
    main()
