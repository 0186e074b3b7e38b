"""2,000 series with one point each in a request, in each format: `python -m benchmarks.protocols`. Needs wrk."""

import json
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np

from benchmarks.load import Load
from tests.servers import Server
from tests.service.wire import HEADERS, block, series

SERIES, REQUESTS, ROUNDS = 2000, 16, 12

Rows = list[tuple[str, float]]


def _json(rows: Rows, second: int) -> bytes:
    return json.dumps([{"stream": f"json.load,host={host}", "value": v, "time": second} for host, v in rows]).encode()


def _lines(rows: Rows, second: int) -> bytes:
    return "\n".join(f"influx,host={host} load={value} {second}000000000" for host, value in rows).encode()


def _samples(rows: Rows, second: int) -> bytes:
    return block(*(series({"__name__": "load", "host": host, "job": "node"}, [(second * 1000, v)]) for host, v in rows))


FORMATS: dict[str, tuple[str, dict[str, str], Callable[[Rows, int], bytes]]] = {
    "JSON": ("/v1/observations", {}, _json),
    "line protocol": ("/api/v2/write", {}, _lines),
    "remote write": ("/api/v1/write", HEADERS, _samples),
}


def main() -> None:
    random, seconds = np.random.default_rng(0), count(1_700_000_000)

    def rate(route: str, headers: dict[str, str], encode: Callable[[Rows, int], bytes]) -> float:
        """Two senders, each with its own series, as the shards of one Prometheus are."""

        def bodies(sender: int) -> list[bytes]:
            hosts = [f"{sender}-{number}" for number in range(SERIES)]
            readings = random.normal(20, 1, (REQUESTS, SERIES)).round(2).tolist()
            return [encode(list(zip(hosts, values, strict=True)), next(seconds)) for values in readings]

        def send(own: list[bytes]) -> None:
            for body in own:
                server.http.post(route, content=body, headers=headers).raise_for_status()

        prepared, start = [bodies(0), bodies(1)], time.perf_counter()
        with ThreadPoolExecutor(2) as senders:
            list(senders.map(send, prepared))
        return 2 * REQUESTS * SERIES / (time.perf_counter() - start)

    with Server() as server:
        rounds = [[Load().rate(server.url, 2), *(rate(*each) for each in FORMATS.values())] for _ in range(1 + ROUNDS)]
    # The first round creates the streams. A machine's speed drifts, so each ratio is taken within a round.
    single, *rates = np.array(rounds[1:]).T
    print(f"single values: {np.median(single):,.0f} points a second")
    for name, points in zip(FORMATS, rates, strict=True):
        of_single, of_json = np.median(points / single), np.median(points / rates[0])
        print(f"{name}: {np.median(points):,.0f}, {of_single:.1f} times that (target 3), {of_json:.2f} of JSON (0.8)")


if __name__ == "__main__":
    main()
