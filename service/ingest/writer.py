"""The group commit.

A stream's jobs wait in its lane and are applied in the order they came. A shard (all of a single Redis, or one
partition of a cluster) has one commit under way at a time, and every lane that became ready meanwhile shares the next;
there is no timer. A job is answered only after Redis has confirmed the version that it was applied to, even when it
changed nothing or was refused. If another worker got there first, the lane's jobs are applied again to the stream as it
now is.
"""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from service.config.server import Settings
from service.core import metrics
from service.core.background import Background
from service.core.problems import Problem, quoted
from service.core.times import now
from service.ingest.cache import StreamCache
from service.ingest.detection import AlarmFlood
from service.ingest.jobs import Job, Trim, resume_detectors
from service.ingest.relay import Relay
from service.ingest.stream import Stream
from service.store.commits import Change
from service.store.history import Stale
from service.store.keys import Partition, partition_of
from service.store.link import Unavailable
from service.store.records import Edit, Record
from service.store.store import Store
from service.store.streams import UnknownStream

Reply = Callable[[Any], None]
"""Takes a job's answer, or the exception that stopped it."""

_LANES_A_COMMIT = 250
_TURNS_TO_SEND = 2
"""Of the event loop: one for a commit to be packed, and one for it to be written."""
_JOBS_A_COMMIT = 256
_LOSSES_BEFORE_TURN = 2
_MOST_LOSSES = 500
"""A stream that still does not match its own record after this many readings is damaged, not changing."""


class _Lane:
    """A stream with jobs waiting. `answers` belong to the first jobs, which are applied but not yet committed."""

    __slots__ = ("answers", "jobs", "loaded", "losses", "name", "partition", "stream")

    def __init__(self, name: str, stream: Stream | None) -> None:
        self.name = name
        self.partition = partition_of(name)
        self.stream = stream
        self.loaded = stream is not None
        self.jobs: deque[tuple[Job, Reply]] = deque()
        self.answers: list[Any] = []
        self.losses = 0

    def restart(self, reply: list[Any] | None = None) -> None:
        """Forget what was applied. Go on from a stored record if there is one at hand, or else load it."""
        self.answers, self.stream, self.loaded = [], None, reply is not None
        if reply and (record := Record.from_reply(reply)):
            self.stream = Stream(self.name, record)

    def apply(self, job: Job, stream: Stream) -> None:
        try:
            self.answers.append(job.apply(stream))
        except AlarmFlood:
            raise
        except Problem as refusal:
            self.answers.append(refusal)

    def change(self, stream: Stream) -> Change:
        turn = min(2000, 100 * (self.losses - _LOSSES_BEFORE_TURN + 1)) if self.losses >= _LOSSES_BEFORE_TURN else 0
        if not stream.record.version and all(isinstance(answer, Problem) for answer in self.answers):
            self.stream = None  # a refused request creates no stream
            return Change(self.name, self.partition, stream.record, Edit(), turn)
        return Change(self.name, self.partition, stream.record, stream.edit, turn)


class Writer:
    def __init__(self, store: Store, relay: Relay, background: Background, settings: Settings) -> None:
        self._store = store
        self._relay = relay
        self._background = background
        self._cache = StreamCache(settings.cache_bytes)
        self._most_streams = settings.max_streams
        self.streams = 0
        """How many there are: as last counted in the store, and those that this worker has created since."""
        self._lanes: dict[str, _Lane] = {}
        self._ready: dict[Partition, list[_Lane]] = {}
        """For each shard that is being drained."""
        self._unloaded: dict[Partition, list[_Lane]] = {}
        """For each shard from which streams are being loaded."""

    def submit(self, name: str, job: Job, reply: Reply) -> None:
        """Queue a job. `reply` is called once, after the commit and after its alarms have entered the feed."""
        lane = self._lanes.get(name)
        if lane is None:
            lane = self._lanes[name] = _Lane(name, self._cache.take(name))
            self._enqueue(lane)
        lane.jobs.append((job, reply))

    async def do(self, name: str, job: Job) -> Any:
        done = asyncio.get_running_loop().create_future()
        self.submit(name, job, lambda answer: None if done.done() else done.set_result(answer))
        if isinstance(answer := await done, Exception):
            raise answer
        return answer

    def _enqueue(self, lane: _Lane) -> None:
        shard = self._store.committer.shard(lane.partition)
        lines, work = (self._ready, self._drain) if lane.loaded else (self._unloaded, self._load)
        if (line := lines.get(shard)) is None:
            line = lines[shard] = []
            self._background.start(work(shard, line))
        line.append(lane)

    async def _drain(self, shard: Partition, ready: list[_Lane]) -> None:
        """With a backlog, the next commit is made ready while Redis works on the one before."""
        under_way: asyncio.Task[None] | None = None
        while ready or under_way:
            lanes, ready[:_LANES_A_COMMIT] = ready[:_LANES_A_COMMIT], []
            staged = [(lane, stream) for lane in lanes if (stream := self._stage(lane))]
            if under_way:
                await under_way
                under_way = None
            if staged and ready:
                under_way = self._background.start(self._commit(shard, staged))
                for _ in range(_TURNS_TO_SEND):
                    await asyncio.sleep(0)
            elif staged:
                await self._commit(shard, staged)
        del self._ready[shard]

    async def _load(self, shard: Partition, unloaded: list[_Lane]) -> None:
        """This goes on beside the commits, and shares their round trips."""
        while unloaded:
            lanes, unloaded[:_LANES_A_COMMIT] = unloaded[:_LANES_A_COMMIT], []
            try:
                replies = await self._store.streams.load_many([lane.name for lane in lanes])
            except Exception as error:
                self._fail_all(lanes, unloaded, error)
                continue
            for lane, reply in zip(lanes, replies, strict=True):
                if self._restart(lane, reply):
                    self._enqueue(lane)
        del self._unloaded[shard]

    def _restart(self, lane: _Lane, reply: list[Any]) -> bool:
        try:
            lane.restart(reply)
        except Exception as error:
            self._fail(lane, error, len(lane.jobs))
            return False
        return True

    def _stage(self, lane: _Lane) -> Stream | None:
        """Apply the quick jobs at the head of a lane. Returns the stream if there is now something to commit."""
        try:
            while len(lane.answers) < min(len(lane.jobs), _JOBS_A_COMMIT):
                job = lane.jobs[len(lane.answers)][0]
                if lane.stream is None:
                    if (settings := job.first_settings()) is None:
                        lane.jobs.popleft()[1](None)
                        continue
                    if self.streams >= self._most_streams:
                        detail = f"there are {self._most_streams} streams (max_streams): delete some, or raise it"
                        lane.jobs.popleft()[1](Problem("too_many_streams", detail))
                        continue
                    self.streams += 1
                    lane.stream = Stream.new(lane.name, settings, now())
                if lane.stream.resume() and not job.is_slow(lane.stream):
                    lane.apply(job, lane.stream)
                elif lane.answers:
                    break
                else:
                    self._background.start(self._stage_slow(lane, job, lane.stream))
                    return None
        except Exception as error:
            lane.jobs.appendleft(lane.jobs[len(lane.answers)])  # the jobs before it are applied again
            del lane.jobs[len(lane.answers) + 1]
            self._fail(lane, error, 1)
            return None
        if lane.stream is None:
            self._move_on(lane)
        return lane.stream

    async def _stage_slow(self, lane: _Lane, job: Job, stream: Stream) -> None:
        """Only this lane waits meanwhile."""
        try:
            await resume_detectors(stream, self._store.history)
            await job.prepare(stream, self._store)
            await asyncio.to_thread(lane.apply, job, stream)
        except (Stale, UnknownStream):
            lane.losses += 1
            if lane.losses > _MOST_LOSSES:
                detail = f"the chunks of {quoted(lane.name)} are missing from Redis: restore a backup, or delete it"
                self._fail(lane, Problem("store_unavailable", detail), 1)
                return
            lane.restart()
        except Exception as error:
            self._fail(lane, error, 1)
            return
        self._enqueue(lane)

    async def _commit(self, shard: Partition, staged: list[tuple[_Lane, Stream]]) -> None:
        try:
            refused, published = await self._store.committer.commit(
                shard, [lane.change(stream) for lane, stream in staged]
            )
        except Exception as error:
            self._fail_all([lane for lane, _ in staged], self._ready[shard], error)
            return
        after_feed: defaultdict[Partition, list[tuple[Reply, Any]]] = defaultdict(list)
        for place, (lane, stream) in enumerate(staged):
            if place in refused:
                self._retry(lane, refused[place])
                continue
            edit, stream.edit, lane.losses = stream.edit, Edit(), 0
            if edit.alarms:
                metrics.ALARMS.inc(len(edit.alarms))
            for answer in lane.answers:
                reply = lane.jobs.popleft()[1]
                if edit.alarms and not published:
                    after_feed[lane.partition].append((reply, answer))
                else:
                    reply(answer)
            lane.answers = []
            if (edit.chunks_added or edit.settings_changed) and stream.settings.retention:
                self._trim(lane.name)
            self._move_on(lane)
        for partition, replies in after_feed.items():
            self._background.start(self._reply_after_feed(partition, replies))

    def _retry(self, lane: _Lane, reply: list[Any]) -> None:
        lane.losses += 1
        metrics.CONFLICTS.inc()
        if not self._restart(lane, reply):
            return
        if lane.losses > _LOSSES_BEFORE_TURN + 1:  # it is probably another worker's turn
            asyncio.get_running_loop().call_later(min(0.001 * lane.losses, 0.02), self._enqueue, lane)
        else:
            self._enqueue(lane)

    def _trim(self, name: str) -> None:
        self.submit(name, Trim(), lambda more: self._trim(name) if more is True else None)

    async def _reply_after_feed(self, partition: Partition, replies: list[tuple[Reply, Any]]) -> None:
        await self._relay.deliver(partition)
        for reply, answer in replies:
            reply(answer)

    def _fail_all(self, lanes: list[_Lane], line: list[_Lane], error: Exception) -> None:
        """If Redis is away, the lanes in line fail too: each group of them would wait for it just as long again."""
        if isinstance(error, Unavailable):
            lanes, line[:] = lanes + line, []
        for lane in lanes:
            self._fail(lane, error, len(lane.jobs))

    def _fail(self, lane: _Lane, error: Exception, jobs: int) -> None:
        """Answer the first jobs with an error. The stream in memory is no longer to be trusted."""
        lane.restart()
        lane.losses = 0
        for _ in range(jobs):
            lane.jobs.popleft()[1](error)
        self._move_on(lane)

    def _move_on(self, lane: _Lane) -> None:
        if lane.jobs:
            self._enqueue(lane)
            return
        del self._lanes[lane.name]
        if lane.stream:
            self._cache.put(lane.stream)
