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
STORE_MEMORY = Gauge(
    "shiftwatch_store_memory_ratio",
    "The share of its maxmemory that the fullest primary uses; 0 if that is not known.",
    multiprocess_mode="livemostrecent",
)
STREAMS = Gauge("shiftwatch_streams", "Streams in the store.", multiprocess_mode="livemostrecent")
OPEN_INCIDENTS = Gauge("shiftwatch_open_incidents", "Incidents that are open.", multiprocess_mode="livemostrecent")
IN_USE = Gauge("shiftwatch_limit_used", "How much of each limit is in use.", ["limit"], multiprocess_mode="livesum")
MQTT_MESSAGES = Counter("shiftwatch_mqtt_messages", "Messages: read, text, retained, ignored or bad.", ["outcome"])
MQTT_REFUSED = Counter("shiftwatch_mqtt_refused_points", "Points from MQTT that their stream refused.")
MQTT_CONNECTIONS = Counter("shiftwatch_mqtt_connections", "Connections made to the broker.")
MQTT_CONNECTED = Gauge(
    "shiftwatch_mqtt_connected", "1 on the server that reads the broker.", multiprocess_mode="livesum"
)
WEBHOOK_ALARMS = Counter("shiftwatch_webhook_alarms", "Alarms delivered, or refused for good.", ["webhook", "outcome"])
WEBHOOK_FAILURES = Counter("shiftwatch_webhook_failures", "Requests that failed.", ["webhook"])
WEBHOOK_GAPS = Counter("shiftwatch_webhook_gaps", "Times that retention removed alarms not yet read.", ["webhook"])
WEBHOOK_FAILING = Gauge(
    "shiftwatch_webhook_failing", "1 if the last request failed.", ["webhook"], multiprocess_mode="livemax"
)
WEBHOOK_LAG = Gauge(
    "shiftwatch_webhook_lag_seconds",
    "The age of the oldest alarm owed, at the last request.",
    ["webhook"],
    multiprocess_mode="livemax",
)
NOTIFICATIONS = Counter("shiftwatch_notifications", "Messages that were taken.", ["address", "kind"])
NOTIFICATION_FAILING = Gauge(
    "shiftwatch_notification_failing", "1 if the last message failed.", ["address"], multiprocess_mode="livemax"
)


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
