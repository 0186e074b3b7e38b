"""A group's alarms across kills, racing workers, the nodes of a cluster, and a backup."""

import asyncio

import numpy as np

from service.config.group import GroupSettings
from service.config.server import Settings
from service.core.points import Batch
from service.core.times import SECOND
from service.groups.group import Group
from service.runtime.worker import Worker
from service.store.keys import FEED, partition_of
from tests.clusters import two_primaries
from tests.servers import Redis, Server
from tests.service.calls import alarms, incidents, post_until_taken
from tests.service.groups.machines import caught_up, live, members_of, put, readings, replayed, report, send
from tests.service.store.test_backup import load, save

MEMBERS = members_of("pump", 6)


def test_live_alarms_equal_the_replay_across_kills_on_a_cluster_and_after_a_restore(tmp_path):
    assert {partition_of(each).slot // 8192 for each in MEMBERS} == {0, 1}
    times, values = readings(3200, len(MEMBERS), fault=np.r_[700:800, 1500:1600, 2300:2400])
    random = np.random.default_rng(0)

    def send_in_any_order(http, part, places=range(6)):
        for place in random.permutation(places):
            post_until_taken(http, MEMBERS[place], values[part, place].tolist(), times[part].tolist())

    with two_primaries() as nodes, Server("--redis-url", nodes[0].url, "--workers", 2) as server:
        put(server.http, "pump", MEMBERS, wait="10m")
        for end in (600, 690):  # the second part is in no checkpoint
            send_in_any_order(server.http, slice(end))
            caught_up(server.http, "pump", end)
        send_in_any_order(server.http, slice(690, 1000), range(5))
        server.kill()
        server.start()
        send_in_any_order(server.http, slice(690, 1000), [5])
        caught_up(server.http, "pump", 1000)
        send_in_any_order(server.http, slice(1000, 1560))
        own = nodes[partition_of("pump").slot // 8192]
        own.kill()
        own.start()
        send_in_any_order(server.http, slice(1560, 2360))
        before = live(server.http, "pump", 5)
        assert before == replayed(server.http, "pump")
        save(nodes[0].url, tmp_path / "backup")
        listed = incidents(server.http, "pump")

    with Redis() as redis:
        load(redis.url, tmp_path / "backup")
        with Server("--redis-url", redis.url) as server:
            assert (alarms(server.http, "pump"), incidents(server.http, "pump")) == (before, listed)
            assert report(server.http, "pump")["incident"] == listed[0]
            send(server.http, MEMBERS, times, values, slice(2360, None))
            assert caught_up(server.http, "pump", len(times))["count"] == len(times)
            assert live(server.http, "pump", 6) == replayed(server.http, "pump")
            assert [each["resolution"] for each in incidents(server.http, "pump")] == ["returned"] * 3


def test_of_two_workers_that_run_a_group_only_one_commits_and_a_repeated_commit_adds_nothing():
    times, values = readings(channels=len(MEMBERS))

    async def race(url):
        worker = Worker(Settings(redis_url=url))
        store, run = worker.store, worker.store.client.run

        async def twice(*arguments):
            await run(*arguments)
            return await run(*arguments)

        try:
            await worker.ingester.compile()
            batches = [Batch.of(column.copy(), times * SECOND) for column in values.T]
            await worker.ingester.ingest(dict(zip(MEMBERS, batches, strict=True)))
            await worker.groups.configure("pump", GroupSettings(streams=MEMBERS))
            groups = [Group(store, "pump", await store.groups.require("pump", checkpoint=True)) for _ in range(2)]
            for group in groups:
                await group.read_members(MEMBERS)
                await group.advance(int(times[-1]) * SECOND)
            entries, store.client.run = [entry for _, entry in groups[0].entries], twice
            assert [await worker.groups.commit(group) for group in groups] == [True, False]
            return entries
        finally:
            await worker.close()

    with Redis() as redis:
        entries = asyncio.run(race(redis.url))
        assert len(entries) >= 2
        assert [each[b"alarm"] for _, each in redis.client.xrange(FEED) if each[b"stream"] == b"pump"] == entries
