"""Reads cost what they return, not what the store holds. Cost is Redis's own count of commands and of bytes sent."""

import asyncio
import random
from contextlib import aclosing
from fnmatch import fnmatchcase

import pytest

from service.alarms.feed import Feed, Filter
from service.config.server import Settings
from service.core.patterns import NamePatterns
from service.store import feed_pages
from service.store.alarms import OLDEST
from service.store.commits import outbox_entry
from service.store.incidents import Incident, incident_id
from service.store.keys import ALL_PARTITIONS, partition_of
from service.store.store import Store
from tests.servers import Redis

RARE = ["rare.a", "rare.b"] * 5


@pytest.fixture(scope="module")
def private():
    with Redis("--appendonly", "no") as running:
        yield running


@pytest.fixture
def run(private):
    """Runs a scenario on an empty store."""

    async def with_store(scenario, settings):
        store = Store(Settings(redis_url=private.url, **settings))
        try:
            return await scenario(Rig(private.client, store))
        finally:
            await store.close()

    def run(scenario, **settings):
        private.client.flushall()
        return asyncio.run(with_store(scenario, settings))

    return run


class Rig:
    def __init__(self, client, store):
        self.client, self.store, self.feed = client, store, Feed(store.alarms)
        self.added = 0

    async def add(self, streams, alarms=1):
        """An alarm's time is the number of its note. A note with no alarms deletes its stream's."""
        numbered = enumerate(streams, self.added + 1)
        notes = [(b"%d-0" % at, (b"note", outbox_entry(name, [(at, b"{}")] * alarms))) for at, name in numbered]
        self.added += len(notes)
        await self.store.alarms.publish(ALL_PARTITIONS[0], notes)

    async def cost(self, reading):
        self.client.config_resetstat()
        result, stats = await reading, self.client.info("stats")
        return result, stats["total_commands_processed"], stats["total_net_output_bytes"]

    async def first(self, patterns, after=OLDEST, limit=10_000):
        return (await self.feed.search(after, Filter(patterns), limit)).entries

    async def last(self, patterns, after=OLDEST, limit=10_000):
        return (await self.feed.search_back(after, Filter(patterns), limit)).entries

    async def followed(self, patterns, after=OLDEST, limit=10_000):
        """What a subscriber or a webhook gets until it has caught up."""
        entries, newest = [], await self.store.alarms.newest()
        async with aclosing(self.feed.follow(after, Filter(patterns))) as steps:
            async for step in steps:
                entries += step.entries
                if step.cursor >= newest:
                    break
        return entries[:limit]


@pytest.mark.parametrize("read", [Rig.first, Rig.last, Rig.followed])
@pytest.mark.parametrize(
    ("streams", "prefix"), [(["rare.a", "rare.b"], ""), (["rare*"], ""), (["*.a", "*.b"], ""), ([], "rare.")]
)
def test_a_few_streams_alarms_cost_no_more_in_a_feed_ten_times_as_long(run, read, streams, prefix):
    async def costs(rig):
        await rig.add(RARE)
        for alarms in (0, 50, 450):  # the first reading also loads the scripts
            await rig.add([f"noisy{number}" for number in range(10)], alarms)
            entries, *cost = await rig.cost(read(rig, NamePatterns(streams, prefix)))
            assert [entry.stream for entry in entries] == RARE
            yield cost

    async def scenario(rig):
        _, short, long = [cost async for cost in costs(rig)]
        assert long[0] <= 1.1 * short[0]
        assert long[1] <= 1.1 * short[1]

    run(scenario)


def test_a_wildcard_over_many_streams_costs_little_when_the_answer_is_near(run):
    async def scenario(rig):
        await rig.add([f"s{number}" for number in range(5000)])
        entries, commands, _ = await rig.cost(rig.last(NamePatterns(["s*"]), limit=3))
        assert [entry.stream for entry in entries] == ["s4997", "s4998", "s4999"]
        assert commands < 1100

    run(scenario)


def test_a_long_answer_from_many_streams_costs_a_few_commands_an_alarm(run, monkeypatch):
    monkeypatch.setattr(feed_pages, "PAGE", 20)

    async def scenario(rig):
        await rig.add([f"s{number}" for number in range(300)] * 3)
        entries, commands, _ = await rig.cost(rig.first(NamePatterns(["s*"])))
        assert len(entries) == 900
        assert commands < 4 * 900

    run(scenario)


@pytest.mark.parametrize("seeks", [2, 1000])
def test_every_way_of_reading_gives_what_a_filter_of_the_whole_feed_gives(run, monkeypatch, seeks):
    monkeypatch.setattr(feed_pages, "PAGE", 4)
    monkeypatch.setattr(feed_pages, "_SEEKS_PER_ROUND", seeks)
    draw, names = random.Random(0), ["a", "ab", "a b", "aé", "b", "ba", "b1-2", "é", "c"]

    async def scenario(rig):
        await rig.add(draw.choices(names, k=80))
        await rig.add(["c"], 0)
        whole = (await rig.store.alarms.scan(OLDEST, 1000)).entries
        for _ in range(60):
            streams = draw.sample([*names, "a*", "ab*", "*a", "b*2", "*", "é*", "x*", "", "a\0*"], draw.randrange(4))
            prefix, limit = draw.choice(["", "", "a", "ab", "b"]), draw.choice([1, 7, 100])
            after, patterns = draw.choice([OLDEST, draw.choice(whole[:-1]).cursor]), NamePatterns(streams, prefix)
            fitting = {name for name in names for each in streams or "*" if fnmatchcase(name, each)}
            wanted = [one for one in whole if one.cursor > after and one.stream in fitting]
            wanted = [one for one in wanted if one.stream.startswith(prefix)]
            assert await rig.first(patterns, after, limit) == wanted[:limit]
            assert await rig.last(patterns, after, limit) == wanted[-limit:]
            assert await rig.followed(patterns, after) == wanted

    run(scenario, max_alarms=70)


def test_a_subscriber_that_catches_up_meets_one_gap_and_new_streams(run, monkeypatch):
    monkeypatch.setattr(feed_pages, "PAGE", 4)

    async def scenario(rig):
        await rig.add(["a1", "a2", "b"] * 10)
        async with aclosing(rig.feed.follow(OLDEST, Filter(NamePatterns(["a*"])))) as following:
            steps = [await anext(following)]
            await rig.add(["a3"] * 21)  # retention removes the first 21
            while steps[-1].cursor < await rig.store.alarms.newest():
                steps.append(await anext(following))
        assert [entry.time for step in steps for entry in step.entries] == [
            1,
            2,
            22,
            23,
            25,
            26,
            28,
            29,
            *range(31, 52),
        ]
        assert sum(step.gap for step in steps) == 1

    run(scenario, max_alarms=30)


async def listed(rig, names, limit):
    """The bytes that Redis sends to list these streams, page by page."""

    async def every_page():
        found = []
        while page := await rig.store.streams.names("", found[-1] if found else None, limit):
            found += page
        return found

    for part in ALL_PARTITIONS:
        if own := {name: 0 for name in names if partition_of(name) is part}:
            rig.client.zadd(part.names, own)
    found, _, sent = await rig.cost(every_page())
    assert found == sorted(names)
    return sent


def test_listing_streams_costs_in_proportion_to_their_number(run):
    few, many = (run(lambda rig, n=n: listed(rig, [f"s{at:05}" for at in range(n)], 200)) for n in (1000, 10_000))
    assert many < 15 * few


def test_streams_that_crowd_into_one_partition_are_all_listed(run):
    names = [name for at in range(20_000) if partition_of(name := f"s{at}").number == 0 or at % 500 == 0]
    run(lambda rig: listed(rig, names, 100))


def test_open_incidents_cost_what_they_number_and_a_streams_own_what_they_do(run):
    def note(number, stream, state):
        fields = dict.fromkeys(("title", "unit", "summary", "aspect", "direction", "began", "opened"), "")
        incident = Incident(id=incident_id(number), stream=stream, state=state, before=0, after=1, alarms=(), **fields)
        return b"%d-0" % number, (b"note", outbox_entry(stream, [(number, incident.entry())]))

    async def scenario(rig):
        async def costs():
            search = rig.store.incidents.search
            found = [await rig.cost(search(*query)) for query in ((NamePatterns(), "open"), (NamePatterns(["s1"]),))]
            return [(len(incidents), commands, sent) for incidents, commands, sent in found]

        await rig.store.alarms.publish(ALL_PARTITIONS[0], [note(n, f"s{n}", "open") for n in range(1, 6)])
        few = await costs()
        await rig.store.alarms.publish(ALL_PARTITIONS[0], [note(n, f"s{n}", "resolved") for n in range(6, 3000)])
        assert await costs() == few
        assert [count for count, _, _ in few] == [5, 1]
        assert len(await rig.store.incidents.search(NamePatterns(["s*7"]), limit=10_000)) == 300

    run(scenario)
