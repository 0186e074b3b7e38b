"""The group commit.

A stream's jobs wait in its queue and are applied in the order they came. A shard (all of a single Redis, or one
partition of a cluster) has one commit under way at a time, and every queue that became ready meanwhile shares the next;
there is no timer. A job is answered only after Redis has confirmed the version that it was applied to, even when it
changed nothing or was refused. If another worker got there first, the queue's jobs are applied again to the stream as
it now is.
"""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from service.config.server import Settings
from service.core import metrics
from service.core.background import BackgroundTasks
from service.core.problems import Problem, quoted
from service.core.times import now
from service.ingest.cache import StreamCache
from service.ingest.detection import TooManyAlarms
from service.ingest.jobs import Job, Trim, resume_detectors
from service.ingest.relay import OutboxRelay
from service.ingest.stream import Stream
from service.store.alarms import type_of
from service.store.client import Unavailable
from service.store.commits import Change
from service.store.history import Stale
from service.store.keys import Partition, partition_of
from service.store.records import Edit, Record
from service.store.store import Store
from service.store.streams import UnknownStream

Reply = Callable[[Any], None]
"""Takes a job's answer, or the exception that stopped it."""

_STREAMS_PER_COMMIT = 250
_ITERATIONS_TO_SEND = 2
"""Of the event loop: one for a commit to be packed, and one for it to be written."""
_JOBS_PER_COMMIT = 256
_CONFLICTS_BEFORE_LOCK = 2
_MAX_CONFLICTS = 500
"""A stream that still does not match its own record after this many readings is damaged, not changing."""


class _StreamQueue:
    """A stream with jobs waiting. `answers` belong to the first jobs, which are applied but not yet committed."""

    __slots__ = ("answers", "conflicts", "jobs", "loaded", "name", "partition", "stream")

    def __init__(self, name: str, stream: Stream | None) -> None:
        self.name = name
        self.partition = partition_of(name)
        self.stream = stream
        self.loaded = stream is not None
        self.jobs: deque[tuple[Job, Reply]] = deque()
        self.answers: list[Any] = []
        self.conflicts = 0

    def restart(self, reply: list[Any] | None = None) -> None:
        """Forget what was applied. Go on from a stored record if there is one at hand, or else load it."""
        self.answers, self.stream, self.loaded = [], None, reply is not None
        if reply and (record := Record.from_reply(reply)):
            self.stream = Stream(self.name, record)

    def apply(self, job: Job, stream: Stream) -> None:
        try:
            self.answers.append(job.apply(stream))
        except TooManyAlarms:
            raise
        except Problem as refusal:
            self.answers.append(refusal)

    def change(self, stream: Stream) -> Change:
        lock_milliseconds = min(2000, 100 * max(0, self.conflicts - _CONFLICTS_BEFORE_LOCK + 1))
        if not stream.record.version and all(isinstance(answer, Problem) for answer in self.answers):
            self.stream = None  # a refused request creates no stream
            return Change(self.name, self.partition, stream.record, Edit(), lock_milliseconds)
        return Change(self.name, self.partition, stream.record, stream.edit, lock_milliseconds)


class Writer:
    def __init__(self, store: Store, relay: OutboxRelay, background: BackgroundTasks, settings: Settings) -> None:
        self._store = store
        self._relay = relay
        self._background = background
        self._cache = StreamCache(settings.cache_bytes)
        self._most_streams = settings.max_streams
        self.streams = 0
        """How many there are: as last counted in the store, and those that this worker has created since."""
        self._queues: dict[str, _StreamQueue] = {}
        self._ready: dict[Partition, list[_StreamQueue]] = {}
        """For each shard that is being drained."""
        self._unloaded: dict[Partition, list[_StreamQueue]] = {}
        """For each shard from which streams are being loaded."""

    def submit(self, name: str, job: Job, reply: Reply) -> None:
        """Queue a job. `reply` is called once, after the commit and after its alarms have entered the feed."""
        queue = self._queues.get(name)
        if queue is None:
            queue = self._queues[name] = _StreamQueue(name, self._cache.pop(name))
            self._enqueue(queue)
        queue.jobs.append((job, reply))

    async def do(self, name: str, job: Job) -> Any:
        done = asyncio.get_running_loop().create_future()
        self.submit(name, job, lambda answer: None if done.done() else done.set_result(answer))
        if isinstance(answer := await done, Exception):
            raise answer
        return answer

    def _enqueue(self, queue: _StreamQueue) -> None:
        shard = self._store.committer.shard(queue.partition)
        by_shard, work = (self._ready, self._drain) if queue.loaded else (self._unloaded, self._load)
        if (pending := by_shard.get(shard)) is None:
            pending = by_shard[shard] = []
            self._background.start(work(shard, pending))
        pending.append(queue)

    async def _drain(self, shard: Partition, ready: list[_StreamQueue]) -> None:
        """With a backlog, the next commit is made ready while Redis works on the one before."""
        in_flight: asyncio.Task[None] | None = None
        while ready or in_flight:
            queues, ready[:_STREAMS_PER_COMMIT] = ready[:_STREAMS_PER_COMMIT], []
            staged = [(queue, stream) for queue in queues if (stream := self._stage(queue))]
            if in_flight:
                await in_flight
                in_flight = None
            if staged and ready:
                in_flight = self._background.start(self._commit(shard, staged))
                for _ in range(_ITERATIONS_TO_SEND):
                    await asyncio.sleep(0)
            elif staged:
                await self._commit(shard, staged)
        del self._ready[shard]

    async def _load(self, shard: Partition, unloaded: list[_StreamQueue]) -> None:
        """This goes on beside the commits, and shares their round trips."""
        while unloaded:
            queues, unloaded[:_STREAMS_PER_COMMIT] = unloaded[:_STREAMS_PER_COMMIT], []
            try:
                replies = await self._store.streams.load_many([queue.name for queue in queues])
            except Exception as error:
                self._fail_all(queues, unloaded, error)
                continue
            for queue, reply in zip(queues, replies, strict=True):
                if self._restart(queue, reply):
                    self._enqueue(queue)
        del self._unloaded[shard]

    def _restart(self, queue: _StreamQueue, reply: list[Any]) -> bool:
        try:
            queue.restart(reply)
        except Exception as error:
            self._fail(queue, error, len(queue.jobs))
            return False
        return True

    def _stage(self, queue: _StreamQueue) -> Stream | None:
        """Apply the quick jobs at the front of a queue. Returns the stream if there is now something to commit."""
        try:
            while len(queue.answers) < min(len(queue.jobs), _JOBS_PER_COMMIT):
                job = queue.jobs[len(queue.answers)][0]
                if queue.stream is None:
                    if (settings := job.initial_settings) is None:
                        queue.jobs.popleft()[1](None)
                        continue
                    if self.streams >= self._most_streams:
                        detail = f"there are {self._most_streams} streams (max_streams): delete some, or raise it"
                        queue.jobs.popleft()[1](Problem("too_many_streams", detail))
                        continue
                    self.streams += 1
                    queue.stream = Stream.new(queue.name, settings, now())
                if queue.stream.resume() and not job.is_slow(queue.stream):
                    queue.apply(job, queue.stream)
                elif queue.answers:
                    break
                else:
                    self._background.start(self._stage_slow(queue, job, queue.stream))
                    return None
        except Exception as error:
            queue.jobs.appendleft(queue.jobs[len(queue.answers)])  # the jobs before it are applied again
            del queue.jobs[len(queue.answers) + 1]
            self._fail(queue, error, 1)
            return None
        if queue.stream is None:
            self._advance(queue)
        return queue.stream

    async def _stage_slow(self, queue: _StreamQueue, job: Job, stream: Stream) -> None:
        """Only this queue waits meanwhile."""
        try:
            await resume_detectors(stream, self._store.history)
            await job.prepare(stream, self._store)
            await asyncio.to_thread(queue.apply, job, stream)
        except (Stale, UnknownStream):
            queue.conflicts += 1
            if queue.conflicts > _MAX_CONFLICTS:
                detail = f"the chunks of {quoted(queue.name)} are missing from Redis: restore a backup, or delete it"
                self._fail(queue, Problem("store_unavailable", detail), 1)
                return
            queue.restart()
        except Exception as error:
            self._fail(queue, error, 1)
            return
        self._enqueue(queue)

    async def _commit(self, shard: Partition, staged: list[tuple[_StreamQueue, Stream]]) -> None:
        try:
            changes = [queue.change(stream) for queue, stream in staged]
            refused, published = await self._store.committer.commit(shard, changes)
        except Exception as error:
            self._fail_all([queue for queue, _ in staged], self._ready[shard], error)
            return
        after_feed: defaultdict[Partition, list[tuple[Reply, Any]]] = defaultdict(list)
        for place, (queue, stream) in enumerate(staged):
            if place in refused:
                self._retry(queue, refused[place])
                continue
            edit, stream.edit, queue.conflicts = stream.edit, Edit(), 0
            if edit.alarms:
                metrics.ALARMS.inc(sum(type_of(entry) == "alarm" for _, entry in edit.alarms))
            for answer in queue.answers:
                reply = queue.jobs.popleft()[1]
                if edit.alarms and not published:
                    after_feed[queue.partition].append((reply, answer))
                else:
                    reply(answer)
            queue.answers = []
            if (edit.chunks_added or edit.settings_changed) and stream.settings.retention:
                self._trim(queue.name)
            self._advance(queue)
        for partition, replies in after_feed.items():
            self._background.start(self._reply_after_feed(partition, replies))

    def _retry(self, queue: _StreamQueue, reply: list[Any]) -> None:
        queue.conflicts += 1
        metrics.CONFLICTS.inc()
        if not self._restart(queue, reply):
            return
        if queue.conflicts > _CONFLICTS_BEFORE_LOCK + 1:  # another worker probably holds the lock
            asyncio.get_running_loop().call_later(min(0.001 * queue.conflicts, 0.02), self._enqueue, queue)
        else:
            self._enqueue(queue)

    def _trim(self, name: str) -> None:
        self.submit(name, Trim(), lambda more: self._trim(name) if more is True else None)

    async def _reply_after_feed(self, partition: Partition, replies: list[tuple[Reply, Any]]) -> None:
        await self._relay.deliver(partition)
        for reply, answer in replies:
            reply(answer)

    def _fail_all(self, queues: list[_StreamQueue], pending: list[_StreamQueue], error: Exception) -> None:
        """If Redis is away, the pending queues fail too: each group of them would wait for it just as long again."""
        if isinstance(error, Unavailable):
            queues, pending[:] = queues + pending, []
        for queue in queues:
            self._fail(queue, error, len(queue.jobs))

    def _fail(self, queue: _StreamQueue, error: Exception, jobs: int) -> None:
        """Answer the first jobs with an error. The stream in memory is no longer to be trusted."""
        queue.restart()
        queue.conflicts = 0
        for _ in range(jobs):
            queue.jobs.popleft()[1](error)
        self._advance(queue)

    def _advance(self, queue: _StreamQueue) -> None:
        if queue.jobs:
            self._enqueue(queue)
            return
        del self._queues[queue.name]
        if queue.stream:
            self._cache.put(queue.stream)
