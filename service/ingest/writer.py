"""The group commit.

A shard (all of a single Redis, or one partition of a cluster) has one commit under way at a time, and everything that
came meanwhile shares the next; there is no timer. The compiled step takes the points first. A batch that it declines
becomes a job in its stream's queue, as any other change to a stream is. Nothing is answered until Redis has confirmed
that the stream was as the worker thought, even if it changed nothing or was refused. If another worker got there first,
it is all done again on the stream as it now is.
"""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.config.server import Settings
from service.core import metrics
from service.core.background import BackgroundTasks
from service.core.problems import Problem, quoted
from service.core.times import now
from service.ingest.folding import Folder
from service.ingest.jobs import Job, Trim, resume_detectors
from service.ingest.queues import Reply, StreamQueue
from service.ingest.relay import OutboxRelay
from service.ingest.replica import Committed, Replica
from service.ingest.stepped import Stepped
from service.ingest.stream import Stream
from service.ingest.writes import Write
from service.store.alarms import type_of
from service.store.client import Unavailable
from service.store.commits import PartitionCommit
from service.store.keys import ALL_PARTITIONS, Partition, partition_numbers
from service.store.log import Stale
from service.store.records import Edit
from service.store.store import Store
from service.store.streams import UnknownStream

_QUEUES_PER_COMMIT = 500
_JOBS_PER_COMMIT = 256
_CONFLICTS_BEFORE_LOCK = 2
_MAX_CONFLICTS = 500
"""A stream that still does not match its own record after this many readings is damaged, not changing."""


@dataclass(slots=True)
class _Waiting:
    """For a shard's next commit."""

    writes: list[Write] = field(default_factory=list)
    queues: list[StreamQueue] = field(default_factory=list)


class Writer:
    def __init__(self, store: Store, relay: OutboxRelay, background: BackgroundTasks, settings: Settings) -> None:
        self._store = store
        self._relay = relay
        self._background = background
        self._replica = Replica(store, settings.cache_bytes)
        self._table = self._replica.table
        self._folder = Folder(store, self._replica, background, self.do, self._saved)
        self._most_streams = settings.max_streams
        self.streams = 0
        """How many there are: as last counted in the store, and those that this worker has created since."""
        self._queues: dict[str, StreamQueue] = {}
        self._waiting: dict[Partition, _Waiting] = {}
        """For each shard that is being drained."""

    def write(self, write: Write) -> None:
        if not self._store.committer.is_sharded:
            self._waiting_for(ALL_PARTITIONS[0]).writes.append(write)
            return
        numbers = partition_numbers(write.columns.checksums())
        for number in set(numbers.tolist()):
            own = write._replace(columns=write.columns.take(numbers == number))
            self._waiting_for(ALL_PARTITIONS[number]).writes.append(own)

    def submit(self, name: str, job: Job, reply: Reply) -> None:
        """Queue a job. `reply` is called once, after the commit and after its alarms have entered the feed."""
        if (queue := self._queues.get(name)) is None:
            queue = self._queues[name] = StreamQueue(name)
            self._table.set_busy(name)
            self._enqueue(queue)
        queue.jobs.append((job, reply))

    async def do(self, name: str, job: Job) -> Any:
        done = asyncio.get_running_loop().create_future()
        self.submit(name, job, lambda answer: None if done.done() else done.set_result(answer))
        if isinstance(answer := await done, Exception):
            raise answer
        return answer

    def _waiting_for(self, partition: Partition) -> _Waiting:
        if (waiting := self._waiting.get(shard := self._store.committer.shard(partition))) is None:
            waiting = self._waiting[shard] = _Waiting()
            self._background.start(self._drain(shard, waiting))
        return waiting

    def _enqueue(self, queue: StreamQueue) -> None:
        self._waiting_for(queue.partition).queues.append(queue)

    async def _drain(self, shard: Partition, waiting: _Waiting) -> None:
        try:
            while waiting.writes or waiting.queues:
                async with self._replica.locks[shard]:
                    if await self._load(waiting):
                        await self._commit(shard, waiting)
                    self._table.evict()
        except Exception as error:
            self._fail_waiting(waiting, error)
            raise
        finally:
            del self._waiting[shard]

    async def _load(self, waiting: _Waiting) -> bool:
        """Read the streams that the next jobs need, and what others have written. False if that failed."""
        queues = [
            queue
            for queue in waiting.queues[:_QUEUES_PER_COMMIT]
            if not queue.is_loaded and not self._table.get(queue.name)
        ]
        names: defaultdict[Partition, list[str]] = defaultdict(list)
        if self._replica.is_shared:
            rows = self._table.rows_of_all([write.columns.names for write in waiting.writes])
            numbers = np.unique(self._table.rows["partition"][rows[rows >= 0]]).tolist()
            names |= {ALL_PARTITIONS[number]: [] for number in numbers}
        for queue in queues:
            names[queue.partition].append(queue.name)
        if not names:
            return True
        try:
            if contended := [queue for queue in queues if queue.conflicts >= _CONFLICTS_BEFORE_LOCK]:
                await asyncio.gather(*map(self._lock, contended))
            loaded = await self._replica.load(names)
        except Exception as error:
            self._fail_waiting(waiting, error)
            return False
        for queue in queues:
            if isinstance(stream := loaded[queue.name], Exception):
                waiting.queues.remove(queue)
                self._fail(queue, stream, len(queue.jobs))
            else:
                queue.stream, queue.is_loaded = stream, True
        return True

    async def _lock(self, queue: StreamQueue) -> None:
        milliseconds = min(2000, 100 * (queue.conflicts - _CONFLICTS_BEFORE_LOCK + 1))
        await self._store.streams.lock(queue.name, self._store.committer.worker, milliseconds)

    async def _commit(self, shard: Partition, waiting: _Waiting) -> None:
        parts: dict[int, PartitionCommit] = {}
        if stepped := Stepped(self._table, waiting.writes) if waiting.writes else None:
            waiting.writes = []
            for number, records in stepped.records.items():
                self._replica.part(parts, number).points = records
            for number, deadline in stepped.deadlines():
                parts[number].deadlines.append(deadline)
            self._make_jobs(stepped, stepped.declined)
        staged = [(queue, stream) for queue in self._ready(waiting) if (stream := self._stage(queue))]
        if not parts and not staged:
            return
        arrivals = [stream.record.last_seen or 0 for _, stream in staged if stream.edit.appended]
        try:
            changes = [(stream, queue.change(stream)) for queue, stream in staged]
            arrival = max([stepped.arrival if stepped else 0, *arrivals])
            committed = await self._replica.commit(shard, parts, changes, arrival)
        except Exception as error:
            if stepped:
                for place in stepped.taken.tolist():
                    self._table.drop(stepped.names[place])
                stepped.fail(error)
            for queue, _ in staged:
                self._fail(queue, error, len(queue.jobs))
            if isinstance(error, Unavailable):
                self._fail_waiting(waiting, error)
            return
        if stepped:
            for name in stepped.refuse(committed.refused_points) if committed.refused_points else ():
                self._table.drop(name)
            self._make_jobs(stepped, stepped.answer())
        self._answer(staged, committed)
        self._folder.check(parts)

    def _make_jobs(self, stepped: Stepped, batches: NDArray[np.bool_]) -> None:
        for write, place in stepped.among_writes(batches):
            name = write.columns.names[place]
            self.submit(name, write.job(name, write.columns.batch(place)), partial(write.answers.set, name))

    def _ready(self, waiting: _Waiting) -> list[StreamQueue]:
        """Take the next queues whose streams are at hand and up to date. The others stay, to be loaded."""
        queues, fresh = waiting.queues[:_QUEUES_PER_COMMIT], []
        for queue in queues:
            if not queue.is_loaded and (stream := self._table.get(queue.name)):
                queue.stream, queue.is_loaded = stream, True
                fresh.append(stream)
        self._replica.update(fresh)
        for queue in queues:
            if queue.stream and queue.stream.record.number and self._table.get(queue.name) is not queue.stream:
                queue.conflicts += 1
                queue.restart()
        waiting.queues[: len(queues)] = [queue for queue in queues if not queue.is_loaded]
        return [queue for queue in queues if queue.is_loaded]

    def _stage(self, queue: StreamQueue) -> Stream | None:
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

    async def _stage_slow(self, queue: StreamQueue, job: Job, stream: Stream) -> None:
        """Only this queue waits meanwhile."""
        try:
            await resume_detectors(stream, self._store.history)
            await job.prepare(stream, self._store)
            await asyncio.to_thread(queue.apply, job, stream)
        except (Stale, UnknownStream):
            if queue.conflicts >= _MAX_CONFLICTS:
                detail = f"the chunks of {quoted(queue.name)} are missing from Redis: restore a backup, or delete it"
                self._fail(queue, Problem("store_unavailable", detail), 1)
                return
            queue.conflicts += 1
            self._table.drop(queue.name)
            queue.restart()
        except Exception as error:
            self._fail(queue, error, 1)
            return
        self._enqueue(queue)

    def _answer(self, staged: list[tuple[StreamQueue, Stream]], committed: Committed) -> None:
        after_feed: defaultdict[Partition, list[tuple[Reply, Any]]] = defaultdict(list)
        for queue, stream in staged:
            if queue.name in committed.refused:
                self._retry(queue)
                continue
            if alarms := stream.edit.alarms:
                metrics.ALARMS.inc(sum(type_of(entry) == "alarm" for _, entry in alarms))
            for answer in queue.answers:
                reply = queue.jobs.popleft()[1]
                if alarms and not committed.published:
                    after_feed[queue.partition].append((reply, answer))
                else:
                    reply(answer)
            queue.answers, queue.conflicts = [], 0
            self._saved(stream)
            self._advance(queue)
        for partition, replies in after_feed.items():
            self._background.start(self._reply_after_feed(partition, replies))

    def _saved(self, stream: Stream) -> None:
        """Its edit has been committed."""
        edit, stream.edit = stream.edit, Edit()
        if (edit.chunks_added or edit.settings_changed) and stream.settings.retention:
            self._trim(stream.name)
        if stream.name not in self._queues:
            self._table.release(stream)

    def _retry(self, queue: StreamQueue) -> None:
        queue.conflicts += 1
        queue.restart()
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

    def _fail_waiting(self, waiting: _Waiting, error: Exception) -> None:
        """If Redis is away, each further commit would wait for it just as long again."""
        writes, queues, waiting.writes, waiting.queues = waiting.writes, waiting.queues, [], []
        for write in writes:
            for name in write.columns.names:
                write.answers.set(name, error)
        for queue in queues:
            self._fail(queue, error, len(queue.jobs))

    def _fail(self, queue: StreamQueue, error: Exception, jobs: int) -> None:
        """Answer the first jobs with an error. The stream in memory is no longer to be trusted."""
        self._table.drop(queue.name)
        queue.restart()
        queue.conflicts = 0
        for _ in range(jobs):
            queue.jobs.popleft()[1](error)
        self._advance(queue)

    def _advance(self, queue: StreamQueue) -> None:
        if queue.jobs:
            self._enqueue(queue)
            return
        del self._queues[queue.name]
        if queue.stream:
            self._table.release(queue.stream)
