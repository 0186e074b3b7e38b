"""Ingest against a FastAPI route that only parses the same body: `python -m benchmarks.ingest`. Needs wrk."""

from statistics import median

from benchmarks.load import Load, parse_only_server
from tests.servers import Server


def main() -> None:
    with Server() as server, parse_only_server() as peer:
        for load, target in ((Load(1), 0.6), (Load(1000, prefix="batch"), 0.4)):
            load.rate(server.url, 3)  # creates the streams
            pairs = [(load.rate(server.url, 3), load.rate(peer, 3)) for _ in range(9)]
            ours, theirs = (median(rates) for rates in zip(*pairs, strict=True))
            ratio = median(one / other for one, other in pairs)  # a machine's speed drifts, so pair by pair
            print(f"{load.size} a request: {ours:,.0f}/s against {theirs:,.0f}/s, {ratio:.2f} (target {target})")


if __name__ == "__main__":
    main()
