"""Do costs grow faster than the job? `python -m benchmarks.growth [CASE...]`. Needs Linux.

Each case runs at a usual size and at ten times it, on a server of its own and through HTTP alone. With `--source DIR`
the server is that of another checkout. Time is the client's wait. Memory is how far the worker's resident size rises
at its peak, and what Redis holds more afterwards. A ratio should stay near `job`: 10 where the request or its answer
grows with the size, and 1 where only the store does.
"""

import argparse
import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import httpx

from tests.servers import ROOT, Redis, Server
from tests.service.calls import EVERY_FIVE, TEXTBOOK, configure, ok, post, receive, subscribe

START = 1_600_000_000
MEGABYTE = 2**20
ADMIN_KEY, PREFIX_KEY = "growth-admin", "growth-rare"
RARE_ALARMS = 20

Work = Callable[[], object]
Works = Iterator[tuple[str, Work]]
"""A case prepares the store, and yields each piece of work to measure, with its title."""


def feed(server: Server, size: int) -> Works:
    """Twenty wanted alarms, in a feed of `size`."""
    http = server.http
    for name in ("rare.a", "rare.b", "noisy"):
        configure(http, name, EVERY_FIVE)
    for turn in range(RARE_ALARMS):
        post(http, "noisy", [5] * (size // RARE_ALARMS))
        post(http, f"rare.{'ab'[turn % 2]}", [5])

    def read(key: str = ADMIN_KEY, **query: object) -> None:
        assert len(ok(http.get("/v1/alarms", params=query, headers=bearer(key)))["alarms"]) == RARE_ALARMS

    def catch_up() -> None:
        with subscribe(server, {"additional_headers": bearer(ADMIN_KEY)}, stream="rare.*", after=0) as socket:
            assert all(receive(socket)["type"] == "alarm" for _ in range(RARE_ALARMS))

    yield "two names", partial(read, stream=["rare.a", "rare.b"])
    yield "a wildcard", partial(read, stream="rare.*")
    yield "a wildcard, newest", partial(read, stream="*are.*", newest=True)
    yield "a key's prefix", partial(read, PREFIX_KEY)
    yield "a subscriber", catch_up


def abandoned(server: Server, size: int) -> Works:
    """A short read, after clients have left twelve reads of a feed of `size`."""
    configure(server.http, "noisy", EVERY_FIVE)
    for _ in range(10):
        post(server.http, "noisy", [5] * (size // 10))

    def read_after_others_left() -> None:
        for _ in range(12):
            with suppress(httpx.TimeoutException):
                server.http.get("/v1/alarms", params={"to": "2000-01-01"}, timeout=0.02)
        ok(server.http.get("/v1/alarms", params={"limit": 1}))

    yield "the next read", read_after_others_left


def tables(server: Server, size: int) -> Works:
    """Files with `size` columns and four times as many rows, of which few cells are written."""
    titles, rows = ",".join(f"c{column}" for column in range(size)), range(4 * size)

    def send(name: str, text: str, kind: str = "text/csv") -> tuple[str, Work]:
        request = {"params": {"prefix": name}, "content": text, "headers": {"Content-Type": kind}}
        return name, lambda: server.http.post("/v1/observations", **request).status_code

    yield send("short rows", f"time,{titles}\n" + "".join(f"{START + row},1.5\n" for row in rows))
    yield send("many streams", f"stream,time,{titles}\n" + "".join(f"s{row},{START},1.5\n" for row in range(size // 2)))
    records = ({"time": START + row, "value": 1.5, f"note{row % size}": "on"} for row in rows)
    yield send("sparse JSON", "\n".join(map(json.dumps, records)), "application/x-ndjson")
    yield send("dates, clocks", f"{titles}\n" + ("2026-01-31,10:30," * (size // 2) + "\n") * 2)


def thresholds(server: Server, size: int) -> Works:
    """`size` streams, each with a threshold of its own to calibrate."""
    for number in range(size):
        configure(server.http, f"s{number}", {"kind": "cusum", "mean": 0, "sd": 1, "arl": 10_000 + number})
    server.restart()
    body = [{"stream": f"s{number}", "value": 0} for number in range(size)]
    yield "a point each, cold", lambda: accepted(server.http.post("/v1/observations", json=body))
    yield "a point each, warm", lambda: accepted(server.http.post("/v1/observations", json=body))
    yield "listing them", partial(list_all, server.http, size)


def late(server: Server, size: int) -> Works:
    """Fifty late points, in a history of `size`."""
    configure(server.http, "s", TEXTBOOK)
    for first in range(START, START + size, 100_000):
        post(server.http, "s", [0, 0.25] * 50_000, range(first, first + 100_000))
    times = [START + size * part // 50 + 0.5 for part in range(50)]
    yield "one a request", lambda: [post(server.http, "s", [0.1], [moment]) for moment in times]
    yield "oldest and newest", lambda: [post(server.http, "s", [at, at], [times[0], times[-1]]) for at in range(1, 26)]


def listing(server: Server, size: int) -> Works:
    """`size` streams."""
    for first in range(0, size, 1000):
        body = [{"stream": f"s{number}", "value": 0} for number in range(first, first + 1000)]
        ok(server.http.post("/v1/observations", json=body))
    yield "every page", partial(list_all, server.http, size)


def flood(server: Server, size: int) -> Works:
    """One request for `size` streams, each of which raises 15,000 alarms. Past a cap, the cost should stop growing."""
    for number in range(size):
        configure(server.http, f"s{number}", EVERY_FIVE)
    body = json.dumps([{"stream": f"s{number}", "values": [5] * 15_000} for number in range(size)])
    request = {"content": body, "headers": {"Content-Type": "application/json"}}
    yield "one request", lambda: server.http.post("/v1/observations", **request).status_code


def receipts(server: Server, size: int) -> Works:
    """Ten requests with an idempotency key, each of which raises `size` alarms. The feed keeps only a thousand."""
    configure(server.http, "s", EVERY_FIVE)

    def send() -> None:
        for key in range(10):
            post(server.http, "s", [5] * size, headers={"Idempotency-Key": str(key)})

    yield "first time", send
    yield "repeated", send


def bearer(key: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {key}"}


def accepted(reply: httpx.Response) -> None:
    assert ok(reply)["accepted"]


def list_all(http: httpx.Client, expected: int) -> None:
    query, count = {"limit": 1000}, 0
    while query.get("cursor", "") is not None:
        page = ok(http.get("/v1/streams", params=query))
        query, count = query | {"cursor": page["next"]}, count + len(page["streams"])
    assert count == expected


class Case(NamedTuple):
    works: Callable[[Server, int], Works]
    size: int
    job: int
    repeats: int = 1
    """Work that changes nothing is timed by the best of several runs."""
    most_alarms: int = 1_000_000


CASES = {
    "feed": Case(feed, 20_000, job=1, repeats=3),
    "abandoned": Case(abandoned, 10_000, job=1),
    "tables": Case(tables, 500, job=10),
    "thresholds": Case(thresholds, 200, job=10),
    "late": Case(late, 500_000, job=1),
    "listing": Case(listing, 3000, job=10),
    "flood": Case(flood, 1, job=10),
    "receipts": Case(receipts, 1000, job=10, most_alarms=1000),
}


class Cost(NamedTuple):
    seconds: float
    worker: float
    redis: float
    status: int | None
    """Of a request that may be refused."""


@contextmanager
def running(source: Path, case: Case) -> Iterator[tuple[Server, Redis]]:
    env = {"SHIFTWATCH_API_KEYS": f"{ADMIN_KEY},{PREFIX_KEY}:read:rare.", "SHIFTWATCH_MAX_ALARMS": case.most_alarms}
    with Redis("--appendonly", "no") as store, Server("--redis-url", store.url, env=env, cwd=source) as server:
        server.http.headers.update(bearer(ADMIN_KEY))
        yield server, store


def measure(server: Server, store: Redis, work: Work, repeats: int) -> Cost:
    process = Path(f"/proc/{server.process.pid}")

    def megabytes() -> tuple[float, float]:
        peak = int(re.findall(r"VmHWM:\s*(\d+)", (process / "status").read_text())[0]) * 1024
        return peak / MEGABYTE, store.client.info("memory")["used_memory"] / MEGABYTE

    (process / "clear_refs").write_text("5")  # the peak starts again from the present size
    before, seconds = megabytes(), []
    for _ in range(repeats):
        start, result = time.perf_counter(), work()
        seconds.append(time.perf_counter() - start)
    worker, redis = (max(0, after - earlier) for after, earlier in zip(megabytes(), before, strict=True))
    return Cost(min(seconds), worker, redis, result if isinstance(result, int) else None)


def costs(source: Path, case: Case, size: int) -> dict[str, Cost]:
    with running(source, case) as (server, store):
        return {title: measure(server, store, work, case.repeats) for title, work in case.works(server, size)}


def compared(usual: float, large: float, digits: int, least: float) -> str:
    """Figures under `least` are noise, and count as `least` in the ratio."""
    return f"{usual:8.{digits}f} {large:8.{digits}f} {max(large, least) / max(usual, least):5.1f}x"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--source", type=Path, default=ROOT, help="the checkout whose server is measured")
    options = parser.parse_args()
    if unknown := set(options.cases) - CASES.keys():
        parser.error(f"there is no case {min(unknown)!r}: choose from {', '.join(CASES)}")
    print(f"{'':22}{'seconds':>24}{'worker, MB':>26}{'Redis, MB':>26}")
    for name in options.cases or CASES:
        case = CASES[name]
        print(f"{name}: size {case.size:,} and {10 * case.size:,}, job {case.job}x", flush=True)
        usual, large = (costs(options.source, case, size) for size in (case.size, 10 * case.size))
        for (title, one), ten in zip(usual.items(), large.values(), strict=True):
            figures = [compared(one.seconds, ten.seconds, 3, 0.001)]
            figures += [compared(one.worker, ten.worker, 1, 1), compared(one.redis, ten.redis, 1, 1)]
            figures += [f"status {one.status}, {ten.status}"] if one.status else []
            print(f"  {title:20}{'  '.join(figures)}", flush=True)


if __name__ == "__main__":
    main()
