"""Keeps a deployment under load while faults strike it, and then collects what it holds."""

import random
import time
from collections import Counter
from contextlib import suppress
from fnmatch import fnmatchcase

from tests.faults.clients import FleetWriter, Subscriber, Writer
from tests.faults.deployments import FLEET
from tests.faults.verdict import Evidence
from tests.servers import wait_for
from tests.service.calls import EVERY_FIVE, configure, history, ok, path, post

_DETECTORS = {"kind": "glr"}, EVERY_FIVE
_WRITERS = [
    (["live-timed"], True),
    (["live-a", "live-b", "live-c"], True),
    (["live-shared"], False),
    (["live-shared", "live-keyed"], False),
]
_PATTERNS = "live-*", "live-*", "live-shared"


class Run:
    def __init__(self, deployment, seed, pause):
        self.deployment = deployment
        self.random = random.Random(seed)
        self.streams = sorted({name for names, _ in _WRITERS for name in names}) + FLEET
        port = deployment.front.port
        self.writers = [
            Writer(port, names, (seed, number), pause, timed=timed) for number, (names, timed) in enumerate(_WRITERS)
        ]
        self.fleet = FleetWriter(port, FLEET, (seed, len(_WRITERS)), 2 * pause)
        self.writers.append(self.fleet)
        self.subscribers = [Subscriber(port, pattern) for pattern in _PATTERNS]
        self.subscribers.append(Subscriber(port, "live-*", incidents=True))
        self.clients = [*self.writers, *self.subscribers]

    def statuses(self):
        return sum((client.statuses.copy() for client in self.clients), Counter())

    def wait_for_writers(self, after):
        """Until each has had a request acknowledged that it began from now on."""
        for writer, wanted in [(writer, writer.requests + 2) for writer in self.writers]:
            wait_for(lambda writer=writer, wanted=wanted: writer.requests >= wanted, 60, f"writes after {after}")


def endure(deployment, faults, seed=0, pause=0.02):
    """The evidence after these faults, one after another. A writer rests for `pause` seconds between requests."""
    run, http, recoveries = Run(deployment, seed, pause), deployment.server.http, []
    for name in run.streams:
        configure(http, name, *_DETECTORS)
    for client in run.clients:
        client.start()
    try:
        run.wait_for_writers("the start")
        for fault in faults:
            began = time.monotonic()
            fault(run)
            run.wait_for_writers(fault.__name__)
            recoveries.append((fault.__name__, time.monotonic() - began))
        for writer in run.writers:
            writer.finishing.set()
        wait_for(lambda: not any(writer.is_alive() for writer in run.writers), 60, "the last writes")
        return _collect(run, http, recoveries)
    except AssertionError as error:
        error.add_note(f"{run.statuses()}\n{deployment.server.log[-4000:]}")
        raise
    finally:
        for writer in run.writers:
            writer.finishing.set()
        for client in run.clients:
            client.abandoned.set()
        for client in run.clients:
            client.join(5)


def _collect(run, http, recoveries):
    histories = {name: _whole_history(http, name) for name in run.streams}
    late = {
        point.value
        for writer in run.writers
        for points in writer.acknowledged.values()
        for point in points
        if point.late
    }
    unbroken = {
        name: _unbroken_alarms(http, name, [point for point in points if point[1] not in late])
        for name, points in histories.items()
    }
    unbroken_incidents = {name: _all_incidents(http, f"twin-{name}") for name in run.streams}

    def caught_up(subscriber):
        names = [name for name in unbroken if fnmatchcase(name, subscriber.pattern)]
        alarms = [each for each in subscriber.messages if each["type"] == "alarm"]
        latest = {each["id"]: each for each in subscriber.messages if each["type"] == "incident"}
        return len(alarms) >= sum(len(unbroken[name]) for name in names) and (
            not subscriber.incidents
            or sum(map(_progress, latest.values()))
            >= sum(_progress(each) for name in names for each in unbroken_incidents[name])
        )

    with suppress(AssertionError):  # the verdict names what is missing
        wait_for(lambda: all(map(caught_up, run.subscribers)), 5)
    return Evidence(
        acknowledged=[dict(writer.acknowledged) for writer in run.writers],
        replied_alarm_ids=[each for writer in run.writers for each in writer.alarm_ids],
        histories=histories,
        unbroken=unbroken,
        listed=_all_alarms(http),
        unbroken_incidents=unbroken_incidents,
        incidents=_all_incidents(http, "live-*"),
        open_incidents=[ok(http.get(path(name)))["incident"] for name in run.streams],
        followed=[list(subscriber.messages) for subscriber in run.subscribers if subscriber.incidents],
        received=[(each.pattern, list(each.messages)) for each in run.subscribers if not each.incidents],
        statuses=run.statuses(),
        log=run.deployment.earlier_logs + run.deployment.server.log,
        recoveries=recoveries,
    )


def _whole_history(http, name):
    points, query = [], {}
    while True:
        page = history(http, name, **query)
        points += zip(page["times"], page["values"], strict=True)
        if page["next"] is None:
            return points
        query = {"cursor": page["next"]}


def _unbroken_alarms(http, name, points):
    """What a new stream raises when it gets these points in one request, with nothing going wrong."""
    configure(http, f"twin-{name}", *_DETECTORS)
    return post(http, f"twin-{name}", [value for _, value in points], [moment for moment, _ in points])["alarms"]


def _progress(incident):
    return len(incident["alarms"]) + (incident["state"] == "resolved")


def _all_incidents(http, pattern):
    found, query = [], {"stream": pattern}
    while True:
        page = ok(http.get("/v1/incidents", params=query))
        found += page["incidents"]
        if page["next"] is None:
            return found
        query["cursor"] = page["next"]


def _all_alarms(http):
    found, query = [], {"stream": "live-*", "limit": 10_000, "after": "0"}
    while (page := ok(http.get("/v1/alarms", params=query)))["alarms"]:
        found += page["alarms"]
        query["after"] = page["cursor"]
    return found
