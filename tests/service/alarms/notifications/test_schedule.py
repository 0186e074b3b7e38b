"""When messages go, by a clock that the test moves."""

import itertools

import msgspec
import numpy as np
import pytest

from service.alarms.notifications.schedule import FLAPPING_SECONDS, Schedule, Tracked
from service.store.incidents import Incident

HOUR = 3600
TIME = "2026-01-31T03:00:00Z"


class Night:
    """A schedule that waits 10 seconds and reminds each hour. It is saved and loaded after every change."""

    def __init__(self):
        self.schedule = Schedule(10, HOUR)
        self.now, self.muted, self.incidents, self.ids = 1, set(), {}, itertools.count()

    def fail(self, stream, **fields):
        given = {"id": str(next(self.ids)), "stream": stream, "state": "open", "summary": "Rose", "alarms": []}
        given |= {"began": TIME, "opened": TIME, "aspect": "level", "direction": "up", "before": 0, "after": 1}
        given |= {"title": None, "unit": None}
        self.incidents[stream] = msgspec.convert(given | fields, Incident)
        self.change(stream)

    def recover(self, stream, resolution="returned"):
        self.change(stream, state="resolved", resolved=TIME, resolution=resolution)

    def change(self, stream, **fields):
        self.incidents[stream] = incident = msgspec.structs.replace(self.incidents[stream], **fields)
        for _ in range(2):  # the feed is read at least once
            self.schedule.observe(incident, self.now, stream in self.muted)
        saved = msgspec.json.encode(self.schedule.streams)
        self.schedule.streams = msgspec.json.decode(saved, type=dict[str, Tracked])

    def wait(self, seconds):
        """The messages that go meanwhile."""
        messages = []
        for _ in range(seconds):
            self.now += 1
            if due := self.schedule.due(self.now, self.muted.__contains__):
                self.schedule.sent(due[1], self.now, self.now)
                messages.append(" ".join([due[0], *sorted(each.incident.stream for each in due[1])]))
        return messages


@pytest.fixture
def night():
    return Night()


def test_what_begins_within_the_wait_is_one_message_and_so_is_what_ends(night):
    night.fail("a")
    assert night.wait(9) == []
    night.fail("b")
    assert night.wait(1) == ["alert a b"]
    night.recover("a")
    assert night.wait(9) == []
    night.recover("b")
    assert night.wait(11) == ["all_clear a b"]
    assert night.wait(int(FLAPPING_SECONDS)) == []
    assert night.schedule.streams == {}


def test_reminders_are_shared_and_end_for_each_stream_with_its_acknowledgement(night):
    night.fail("a")
    night.wait(600)
    night.fail("b")
    assert night.wait(2 * HOUR) == ["alert b", "reminder a b", "reminder a b"]
    night.change("a", acknowledged=TIME)
    assert night.wait(HOUR) == ["reminder b"]
    night.change("b", acknowledged=TIME)
    night.recover("a")
    assert night.wait(2 * HOUR) == ["all_clear a"]


def test_a_brief_incident_is_one_message(night):
    night.fail("a")
    night.recover("a")
    assert night.wait(2 * HOUR) == ["alert a"]


@pytest.mark.parametrize(("calm", "alerts"), [(1, 1), (15, 1), (60, 2), (600, 2)])
def test_fifty_turns_of_flapping_are_one_story_once_its_pace_is_known(night, calm, alerts):
    messages = []
    for _ in range(50):
        night.fail("a")
        messages += night.wait(15)
        night.change("a", acknowledged=TIME)
        night.recover("a")
        messages += night.wait(calm)
    assert messages + night.wait(HOUR) == ["alert a", "all_clear a"] * alerts


def test_flapping_at_random_makes_few_messages():
    random, alerts = np.random.default_rng(0), []
    for _ in range(20):
        night, messages = Night(), []
        for calm in random.exponential(60, 50):
            night.fail("a")
            messages += night.wait(15)
            night.recover("a")
            messages += night.wait(int(calm))
        alerts.append(messages.count("alert a"))
    assert np.mean(alerts) < 5


@pytest.mark.parametrize(("resolution", "aspect"), [("accepted", "level"), ("returned", "silence")])
def test_new_trouble_is_not_taken_for_flapping(night, resolution, aspect):
    night.fail("a", acknowledged=TIME)
    night.wait(10)
    night.recover("a", resolution)
    night.fail("a", aspect=aspect)
    assert night.wait(HOUR + 10) == ["alert a", "reminder a"]


def test_after_a_mute_people_hear_of_what_is_still_open_and_get_the_all_clears_that_they_are_owed(night):
    night.fail("told")
    night.wait(10)
    night.muted = {"told", "lasting", "passing"}
    night.fail("lasting")
    night.fail("passing")
    assert night.wait(2 * HOUR) == []
    night.recover("passing")
    night.recover("told")
    assert night.wait(60) == []
    night.muted = set()
    assert night.wait(60) == ["alert lasting", "all_clear told"]


def test_backfill_tells_nobody_until_live_points_bear_it_out(night):
    night.fail("a", backfill=True)
    assert night.wait(2 * HOUR) == []
    night.change("a", backfill=False)
    assert night.wait(10) == ["alert a"]


def test_members_make_no_message_during_their_groups_incident_nor_if_they_end_soon_after():
    night = Night()
    night.fail("a")
    night.fail("brief")
    night.recover("brief")
    night.fail("pump", group="pump", streams=["a", "b", "c", "brief"])
    night.fail("outsider")
    assert night.wait(60) == ["alert outsider pump"]
    night.recover("outsider")
    night.fail("b")
    night.fail("c")
    night.recover("c")
    assert night.wait(HOUR) == ["all_clear outsider", "reminder pump"]
    night.recover("pump")
    assert night.wait(300) == ["all_clear pump"]
    night.recover("a")
    night.recover("b")
    assert night.wait(HOUR) == []
    night.fail("a")
    assert night.wait(60) == ["alert a"]


def test_a_members_incident_that_outlasts_its_groups_is_announced():
    night = Night()
    night.fail("pump", group="pump", streams=["level", "limit"])
    night.fail("level")
    night.fail("limit", aspect="limit")
    assert night.wait(60) == ["alert pump"]
    night.recover("pump", "accepted")
    assert night.wait(60) == ["alert limit", "all_clear pump"]
    assert night.wait(int(FLAPPING_SECONDS)) == ["alert level"]
