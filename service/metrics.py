"""Prometheus metrics. No label takes its values from a request, so the number of series is bounded."""

import os
from pathlib import Path

from prometheus_client import (
    REGISTRY,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    disable_created_metrics,
    generate_latest,
    multiprocess,
)

disable_created_metrics()  # type: ignore[no-untyped-call]

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)

REQUESTS = Histogram(
    "shiftwatch_request_seconds", "Requests, by route and status.", ["route", "status"], buckets=_SECONDS
)
POINTS = Counter("shiftwatch_points", "Points by outcome. Late ones also count as accepted.", ["outcome"])
ALARMS = Counter("shiftwatch_alarms", "Alarms committed.")
CONFLICTS = Counter("shiftwatch_commit_conflicts", "Commits done again because another worker changed the stream.")
STORE_ERRORS = Counter("shiftwatch_store_errors", "Commands that Redis failed, before any retry.")
STREAMS = Gauge("shiftwatch_streams", "Streams in the store.", multiprocess_mode="livemostrecent")
IN_USE = Gauge("shiftwatch_limit_used", "How much of each limit is in use.", ["limit"], multiprocess_mode="livesum")


def exposition() -> bytes:
    """The metrics of all this server's workers."""
    if not (folder := os.environ.get("PROMETHEUS_MULTIPROC_DIR")):
        return generate_latest(REGISTRY)
    for pid in {int(path.stem.rpartition("_")[2]) for path in Path(folder).glob("gauge_live*.db")}:
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            multiprocess.mark_process_dead(pid)  # type: ignore[no-untyped-call]
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)
