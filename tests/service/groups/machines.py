"""A made-up machine, and the routes of its group."""

from urllib.parse import quote

import numpy as np

from tests.servers import wait_for
from tests.service.calls import alarms, ok, post

START = 1_700_000_000
FAULT = slice(700, 800)


def readings(rows=1100, channels=3, seed=0, fault=FAULT):
    """Channels that move together. During the fault the last stays in its range, but goes its own way."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(rows, 1)) + 0.1 * random.normal(size=(rows, channels))
    values[fault, -1] = random.normal(size=len(values[fault]))
    return START + 60 * np.arange(rows), values


def members_of(name, count=3):
    return [f"{name}.{letter}" for letter in "abcdefgh"[:count]]


def send(http, members, times, values, part=slice(None), **request):
    for member, column in zip(members, values.T, strict=False):
        post(http, member, column[part].tolist(), times[part].tolist(), **request)


def group_path(name, resource=""):
    return f"/v1/groups/{quote(name, safe='')}{resource and '/' + resource}"


def put(http, name, streams, **settings):
    return ok(http.put(group_path(name), json={"streams": streams, **settings}))


def report(http, name):
    return ok(http.get(group_path(name)))


def replayed(http, name, **options):
    return ok(http.post(group_path(name, "replay"), json=options))["alarms"]


def caught_up(http, name, rows):
    """The report, once the group has had so many rows. The first may have to wait for the detector to compile."""
    return wait_for(lambda: (found := report(http, name))["count"] >= rows and found, 120, f"{rows} rows")


def live(http, name, count):
    return wait_for(lambda: len(found := alarms(http, name)) >= count and found, 120, f"{count} alarms")
