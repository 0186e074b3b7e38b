import asyncio
import itertools
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.core.problems import Problem
from service.store import backup as backups
from service.store.backup import RESTORING, back_up
from service.store.backup_file import Backup
from service.store.client import RedisClient
from service.store.commits import outbox_entry
from service.store.keys import FEED, FEED_MARKS, FORMAT_KEY, partition_of
from service.store.restore import restore
from tests.clusters import cluster
from tests.servers import Redis, Server, wait_for
from tests.service.calls import (
    EVERY_FIVE,
    alarms,
    bare,
    configure,
    failure_of,
    history,
    incidents,
    ok,
    path,
    post,
    receive,
    resolve,
    subscribe,
)
from tests.service.stored import unsealed

START = 1_700_000_000


class Watched(RedisClient):
    """A real client, which calls `before` ahead of each script."""

    def __init__(self, url, before):
        super().__init__(url, 0)
        self._before = before

    async def run(self, slot, script, keys, arguments, mode):
        self._before(script)
        return await super().run(slot, script, keys, arguments, mode)


def on_store(url, work, before):
    async def run():
        client = Watched(url, before or (lambda _: None))
        try:
            return await work(client)
        finally:
            await client.topology.close()

    return asyncio.run(run())


def save(url, file, before=None):
    return on_store(url, lambda client: back_up(client, file), before)


def load(url, file, before=None):
    with file.open("rb") as opened:
        on_store(url, lambda client: restore(client, Backup(opened)), before)


def contents(store):
    """All that matters in a Redis, read without the code under test. Points may be in the log or in the tail."""
    client, found = store.client, {}
    for key in client.scan_iter():
        kind = key.split(b":")[2]
        if kind == b"record":
            tail, seen = unsealed(client, key.split(b":", 3)[3].decode())
            found[key] = client.hgetall(key) | {b"version": None, b"number": None, b"tail": tail, b"seen": seen}
        elif kind == b"incidents":
            found[key] = client.hgetall(key)
        elif kind in (b"index", b"receipts", b"names", b"deadlines", b"mutes") or kind.endswith(
            (b"-stream", b"-incidents")
        ):
            found[key] = client.zrange(key, 0, -1, withscores=True)
    feed = [(cursor, fields | {b"previous": None}) for cursor, fields in client.xrange(FEED)]
    return found, feed, client.hmget(FEED_MARKS, "newest", "incident_entries")


def fill(http, name, start, count):
    steps = range(start, start + count)
    return post(http, name, [5 * (step % 100 == 99) for step in steps], [START + step for step in steps])


@pytest.fixture(scope="module")
def pair():
    with Redis() as one, Redis() as two, Server("--redis-url", one.url) as a, Server("--redis-url", two.url) as b:
        a.store, b.store = one, two
        yield a, b


@pytest.fixture
def source(pair):
    pair[0].store.client.flushall()
    return pair[0]


@pytest.fixture
def target(pair):
    pair[1].store.client.flushall()
    return pair[1]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "backup"


def populate(http):
    for name in ("long", "{odd} näme:*", *(f"s{number}" for number in range(20))):
        configure(http, name, EVERY_FIVE, expect_every="1h")
        fill(http, name, 0, 70_000 if name == "long" else 150)
    post(http, "long", [1], [START + 10.5], headers={"Idempotency-Key": "late"})
    configure(http, "empty")
    ok(http.post("/v1/mutes", json={"streams": ["s1*"], "for": "1d"}))


def test_incidents_and_feedback_carry_on_after_a_restore(source, target, file):
    for name in ("open", "dismissed", "backfilled"):
        configure(source.http, name, EVERY_FIVE)
    post(source.http, "open", [5, 0, 0, 5])
    ok(source.http.post(f"/v1/incidents/{incidents(source.http, 'open')[0]['id']}/acknowledge"))
    post(source.http, "dismissed", [5])
    resolve(source.http, incidents(source.http, "dismissed")[0], "false_alarm")
    for values in ([5], [0, 0]):
        post(source.http, "backfilled", values, params={"backfill": "true"})
    ok(source.http.post("/v1/mutes", json={"streams": ["open"], "for": "1d"}))
    save(source.store.url, file)
    load(target.store.url, file)
    assert incidents(target.http, "*") == incidents(source.http, "*")
    assert [(each["stream"], each["muted"]) for each in incidents(target.http, "*", state="open")] == [("open", True)]
    assert post(target.http, "dismissed", [0, 0, 5])["alarms"] == post(target.http, "open", [0, 0])["alarms"] == []
    assert [each["resolution"] for each in incidents(target.http, "open")] == ["returned", "returned"]


def test_a_backup_goes_from_valkey_through_a_cluster_to_redis_unchanged(source, file):
    populate(source.http)
    end = save(source.store.url, file)
    assert (end.streams, end.alarms) == (23, 721)
    with cluster() as middle:
        load(middle.url, file)
        file.unlink()
        save(middle.url, file)
    with Redis(binary=shutil.which("redis-server")) as last:
        load(last.url, file)
        assert contents(last) == contents(source.store)
        save(last.url, file)
    expected = contents(source.store)
    with Redis() as again:
        load(again.url, file)
        assert contents(again) == expected


def test_streams_backed_up_under_writes_are_whole_and_a_resend_raises_each_alarm_once(
    source, target, file, monkeypatch
):
    monkeypatch.setattr(backups, "_SUMMARIES_PER_PAGE", 3)
    sent, done = {f"s{number}": 0 for number in range(3)}, threading.Event()

    def write(name):
        configure(source.http, name, EVERY_FIVE)
        while not done.is_set():
            fill(source.http, name, sent[name], 730)
            sent[name] += 730

    with ThreadPoolExecutor() as pool:
        writers = [pool.submit(write, name) for name in sent]
        try:
            wait_for(lambda: min(sent.values()) > 8000)
            before = dict(sent)
            save(source.store.url, file)
        finally:
            done.set()
    assert [writer.result() for writer in writers] == [None] * 3
    load(target.store.url, file)
    for name, total in sent.items():
        count = ok(target.http.get(path(name)))["count"]
        assert (count % 730, count >= before[name]) == (0, True)
        assert [each["index"] for each in alarms(target.http, name, limit=10_000)] == list(range(99, count, 100))
        assert fill(target.http, name, 0, total)["duplicates"] == count
        assert history(target.http, name) == history(source.http, name)
        assert alarms(target.http, name, limit=10_000) == alarms(source.http, name, limit=10_000)


@pytest.mark.parametrize("change", ["late", "split", "trim", "recreate", "delete"])
def test_a_change_between_any_two_reads_leaves_the_stream_as_before_or_as_after(
    source, target, file, monkeypatch, change
):
    monkeypatch.setattr(backups, "_SUMMARIES_PER_PAGE", 2)
    http = source.http

    def view(server):
        reply = server.http.get(path("s", "observations"))
        return reply.is_success and reply.json(), alarms(server.http, "s")

    def disturb():
        if change in ("late", "split"):
            late = [START + 3000 + step / 4000 for step in range(1, 2 if change == "late" else 3000)]
            post(http, "s", [1] * len(late) + [5], [*late, START + 9000])
        elif change == "trim":
            configure(http, "s", EVERY_FIVE, retention=3000)
            wait_for(lambda: source.store.client.zcard(partition_of("s").index("s")) == 2)
        else:
            http.delete(path("s"))
            if change == "recreate":
                configure(http, "s", EVERY_FIVE)
                fill(http, "s", 50, 6200)

    for moment in range(7):
        http.delete(path("s"))
        target.store.client.flushall()
        configure(http, "s", EVERY_FIVE)
        fill(http, "s", 0, 6200)
        before, calls = view(source), itertools.count()
        save(source.store.url, file, lambda _, calls=calls, moment=moment: next(calls) == moment and disturb())
        assert view(source) != before
        load(target.store.url, file)
        assert view(target) in (before, view(source))


def test_a_stream_whose_past_changes_before_every_read_is_copied_in_a_turn(source, target, file):
    configure(source.http, "s", EVERY_FIVE)
    fill(source.http, "s", 0, 3000)
    part, late = partition_of("s"), itertools.count(1)

    def disturb(_):
        if not source.store.client.hexists(part.log_head, "locks"):
            post(source.http, "s", [1], [START + next(late) / 1000])

    save(source.store.url, file, disturb)
    assert not source.store.client.hexists(part.log_head, "locks")
    load(target.store.url, file)
    assert ok(target.http.get(path("s")))["count"] == len(history(target.http, "s")["values"]) > 3006


def test_alarms_still_in_an_outbox_are_there_once(source, target, file):
    configure(source.http, "s", EVERY_FIVE)
    raised = post(source.http, "s", [5, 5])["alarms"]
    save(source.store.url, file)
    with Redis() as stopped:  # as a worker leaves it that dies after its commit
        load(stopped.url, file)
        entries = [(int(fields[b"time"]), fields[b"alarm"]) for _, fields in stopped.client.xrange(FEED)]
        stopped.client.delete(*stopped.client.keys("*{feed}*"))
        stopped.client.xadd(partition_of("s").outbox, {"note": outbox_entry("s", entries)})
        assert save(stopped.url, file).alarms == 2
    load(target.store.url, file)
    assert alarms(target.http, "s") == raised


@pytest.mark.parametrize("kept", [0, 2])
def test_a_subscriber_resumes_with_its_cursor_even_where_the_clock_is_behind(source, target, file, kept):
    source.store.client.xadd(FEED, {"a": ""}, "9000000000000-0", maxlen=0, approximate=False)
    for name in ("kept", "gone"):
        configure(source.http, name, EVERY_FIVE)
    raised = post(source.http, "kept", [0] + [5] * kept)["alarms"]
    post(source.http, "gone", [5])
    cursors = [ok(source.http.get("/v1/alarms", params={"limit": limit}))["cursor"] for limit in (1, 9)]
    source.http.delete(path("gone"))
    save(source.store.url, file)
    load(target.store.url, file)
    new = post(target.http, "kept", [5])["alarms"]
    for cursor, expected in zip(cursors, (raised[1:] + new, new), strict=True):
        assert ok(target.http.get("/v1/alarms", params={"after": cursor}))["alarms"] == expected
    with subscribe(target, after=cursors[0]) as subscriber:
        assert bare(receive(subscriber)) == (raised[1:] + new)[0]


def interrupt_at(moment):
    calls = itertools.count()

    def before(_):
        if next(calls) >= moment:
            raise InterruptedError

    return before


def test_an_interrupted_restore_can_be_run_again_unless_the_store_was_used(source, target, file, tmp_path):
    save(source.store.url, other := tmp_path / "other")
    populate(source.http)
    save(source.store.url, file)
    url, scripts = target.store.url, []
    load(url, file, scripts.append)
    for moment in (1, len(scripts) // 2, len(scripts) - 1):
        target.store.client.flushall()
        with pytest.raises(InterruptedError):
            load(url, file, interrupt_at(moment))
        with pytest.raises(Problem, match="unfinished restore of another file"):
            load(url, other)
        with pytest.raises(Problem, match="unfinished restore"):
            save(url, other)
        load(url, file)
        assert contents(target.store) == contents(source.store)
        assert not target.store.client.exists(RESTORING)

    target.store.client.flushall()
    with pytest.raises(InterruptedError):
        load(url, file, interrupt_at(len(scripts) - 1))
    assert "unfinished restore" in failure_of("serve", "--port", 0, "--redis-url", url)
    post(target.http, "long", [1])
    with pytest.raises(Problem, match="not empty"):
        load(url, file)


def test_a_failed_backup_leaves_the_last_one_and_nothing_else(source, file):
    save(source.store.url, file)
    last = file.read_bytes()
    configure(source.http, "s")
    with pytest.raises(InterruptedError):
        save(source.store.url, file, interrupt_at(1))
    assert (list(file.parent.iterdir()), file.read_bytes()) == ([file], last)


def test_a_store_of_a_newer_format_is_neither_read_nor_written(file):
    with Redis() as store:
        save(store.url, file)
        store.client.set(FORMAT_KEY, 99)
        for action in (save, load):
            with pytest.raises(Problem, match="format 99"):
                action(store.url, file)
