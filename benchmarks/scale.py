"""Does size slow it down? `python -m benchmarks.scale [storage|history|memory]`. Needs wrk, and Linux."""

import csv
import re
import sys
import time
from pathlib import Path
from statistics import median

import httpx
import numpy as np

from benchmarks.load import Load
from service.store.chunks import Summary
from service.store.keys import partition_of
from tests.servers import Redis, Server
from tests.service.calls import history, post
from tests.shared_data import shared


def storage() -> None:
    """Redis's own count of the bytes in each stream's record and index, less those of a record with no chunks."""
    with Redis() as store, Server("--redis-url", store.url) as server:
        used = points = 0
        for file in sorted(shared("data/nab").glob("*.csv")):
            rows, name = list(csv.DictReader(file.read_text().splitlines())), file.stem
            for start in range(0, len(rows), 25):  # small batches make the smallest chunks
                batch = rows[start : start + 25]
                post(server.http, name, [float(row["value"]) for row in batch], [row["timestamp"] for row in batch])
            record, index = partition_of(name).record(name), partition_of(name).index(name)
            summaries = list(map(Summary.unpack, store.client.zrange(index, 0, -1)))
            used += sum(store.client.memory_usage(key, samples=0) for key in (record, index))
            store.client.hdel(record, *(b"c" + summary.first.key() for summary in summaries))
            used -= store.client.memory_usage(record, samples=0)
            points += sum(summary.size for summary in summaries)
    print(f"{used / points:.2f} bytes a point in the chunks of {points:,} NAB points (target 3)")


def fill(http: httpx.Client, name: str, points: int, end: int) -> None:
    """A point a second, until `end`."""
    random = np.random.default_rng(0)
    for start in range(end - points, end, 100_000):
        post(http, name, random.normal(20, 1, 100_000).round(2).tolist(), range(start, start + 100_000))


def long_history() -> None:
    end, names = int(time.time()), {"short": 100_000, "long": 10_000_000}
    with Server() as server:
        for name, points in names.items():
            fill(server.http, f"{name}0", points, end)

        def last_hour(name: str) -> float:
            start = time.perf_counter()
            assert len(history(server.http, f"{name}0", **{"from": end - 3600})["values"]) == 3600
            return time.perf_counter() - start

        reads = [
            median(column) for column in zip(*([last_hour(name) for name in names] for _ in range(200)), strict=True)
        ]
        pairs = [[Load(streams=1, prefix=name).rate(server.url, 3) for name in names] for _ in range(5)]
    ratio = median(long / short for short, long in pairs)
    print(f"10 million points: ingest {ratio:.2f} of the rate at 100,000 (target 0.5)")
    print(f"the last hour: {reads[1] * 1e3:.1f} ms, {reads[1] / reads[0]:.2f} times that at 100,000")


def memory() -> None:
    with Server() as server:
        sizes = []
        for _ in range(10):
            Load().rate(server.url, 50)
            Load(1000, prefix="batch").rate(server.url, 10)
            status = Path(f"/proc/{server.process.pid}/status").read_text()
            sizes.append(int(re.findall(r"VmRSS:\s*(\d+)", status)[0]) // 1024)
    print("the worker's megabytes after each minute:", sizes)


BENCHMARKS = {"storage": storage, "history": long_history, "memory": memory}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[chosen]()
