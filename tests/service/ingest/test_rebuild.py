"""What a worker does with a stream that another version stored."""

import json

import numpy as np
import pytest

from service.store.keys import partition_of
from service.store.log import commit_end, saved_record
from service.store.records import packed_states, unpacked_states
from tests.service.calls import TEXTBOOK, alarms, configure, incidents, ok, path, post, problem


def replace(store, name, **fields):
    """As another worker's commit does it, with a record in the log."""
    part = partition_of(name)
    store.client.hset(part.record(name), mapping={"version": "another", **fields})
    number = int(store.client.hget(part.record(name), "number"))
    store.client.append(part.log, saved_record(number, 0, only_folded=False) + commit_end(0))


@pytest.mark.parametrize("damage", [lambda state: b"????" + state[4:], lambda state: state[:-9]], ids=["tag", "cut"])
@pytest.mark.parametrize("first", ["get", "put", "post"])
def test_an_unreadable_state_is_rebuilt_from_history_in_silence(store, http, name, damage, first):
    detectors = [{"kind": "glr", "noise": "iid"}, TEXTBOOK]
    values = np.random.default_rng(0).normal(np.repeat([0, 6, 0, 6], [2000, 520, 200, 50])).tolist()
    for stream in (name, f"{name}-twin"):
        configure(http, stream, *detectors)
        post(http, stream, values[:2500], range(2500))
        post(http, stream, values[2500:2520], range(2500, 2520))
    states = unpacked_states(store.client.hget(partition_of(name).record(name), "states"))
    replace(store, name, states=packed_states([states[0], damage(states[1])]))

    if first != "post":
        report = ok(http.get(path(name))) if first == "get" else configure(http, name, *detectors)
        assert report["state"] == "holding"
        assert report["status"] == ok(http.get(path(f"{name}-twin")))["status"]
    for stream in (name, f"{name}-twin"):
        assert post(http, stream, values[2520:], range(2520, len(values)))["alarms"]
    own, twins = (
        [{**each, "id": 0, "stream": 0, "incident": 0} for each in alarms(http, one)] for one in (name, f"{name}-twin")
    )
    assert own == twins
    own, twins = (
        [(each["opened"], each["resolved"]) for each in incidents(http, one)] for one in (name, f"{name}-twin")
    )
    assert own == twins


def test_settings_from_a_newer_version_are_a_503_until_the_stream_is_deleted(store, http, name):
    post(http, name, [1])
    replace(store, name, settings=json.dumps({"detectors": [], "colour": "red"}))
    for reply in (
        http.post(path(name, "observations"), json=1),
        http.get(path(name)),
        http.put(path(name), json={}),
        http.get(path(name, "observations")),
        http.post(path(name, "replay")),
    ):
        assert "colour" in problem(reply, 503, "newer_format")
    assert http.delete(path(name)).status_code == 204
