"""An acknowledged point is stored once, and its alarm reaches a resuming subscriber once, in order."""

import copy

import pytest

from tests.faults.deployments import FAULTS, bundled, clustered, kill_server, own_redis
from tests.faults.harness import endure
from tests.faults.migration import MIGRATION_FAULTS, migrate_through
from tests.faults.verdict import breaches


def _swap(items):
    items[0], items[1] = items[1], items[0]


_DAMAGES = [
    (lambda it: it.histories["live-timed"].pop(), "are lost"),
    (lambda it: it.histories["live-keyed"].append(it.histories["live-keyed"][0]), "stored twice"),
    (lambda it: _swap(it.histories["live-timed"]), "out of place"),
    (lambda it: _swap(it.histories["live-keyed"]), "out of place"),
    (lambda it: it.listed.pop(), "of an unbroken run"),
    (lambda it: it.listed[0].update(statistic=0), "of an unbroken run"),
    (lambda it: it.listed.append(it.listed[0]), "share an id"),
    (lambda it: it.replied_alarm_ids.append("withdrawn"), "are not listed"),
    (lambda it: it.received[0][1].pop(), "to a subscriber"),
    (lambda it: it.received[0][1].append(it.received[0][1][-1]), "to a subscriber"),
    (lambda it: it.received[0][1].append({"type": "gap"}), "to a subscriber"),
    (lambda it: _swap(it.received[2][1]), "to a subscriber"),
    (lambda it: it.incidents.pop(), "listed incidents differ"),
    (lambda it: it.incidents[-1]["alarms"].pop(), "listed incidents differ"),
    (lambda it: it.incidents[-1].update(resolved=None), "listed incidents differ"),
    (lambda it: it.open_incidents.append(it.incidents[-1]), "not those of the streams"),
    (lambda it: it.followed[0].clear(), "do not lead once"),
    (lambda it: it.followed[0].extend(it.followed[0]), "do not lead once"),
    (lambda it: it.statuses.update([500]), "were 500"),
    (lambda it: setattr(it, "log", "Traceback"), "logged a failure"),
]


@pytest.mark.parametrize("deploy", [own_redis, clustered])
def test_the_guarantee_outlasts_every_fault(deploy):
    faults = [fault for fault in FAULTS[deploy] if fault is not kill_server]  # it is slow, and others kill it too
    with deploy() as deployment:
        evidence = endure(deployment, faults)
    assert breaches(evidence) == []
    assert {alarm["kind"] for alarm in evidence.listed} == {"glr", "cusum"}
    assert {incident["resolution"] for incident in evidence.incidents} >= {None, "returned"}


def test_the_migration_from_format_1_outlasts_every_fault():
    migrate_through(MIGRATION_FAULTS)


def test_the_bundled_valkey_outlasts_every_fault_and_any_damage_would_show():
    with bundled() as deployment:
        evidence = endure(deployment, FAULTS[bundled])
    assert breaches(evidence) == []
    for damage, breach in _DAMAGES:
        damage(damaged := copy.deepcopy(evidence))
        assert any(breach in line for line in breaches(damaged)), breach
