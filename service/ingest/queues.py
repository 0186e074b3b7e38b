"""Each stream's jobs, which are applied in the order in which they came."""

from collections import deque
from collections.abc import Callable
from typing import Any

from service.core.problems import Problem
from service.ingest.detection import TooManyAlarms
from service.ingest.jobs import Job
from service.ingest.stream import Stream
from service.store.commits import Change
from service.store.keys import partition_of
from service.store.records import Edit

Reply = Callable[[Any], None]
"""Takes a job's answer, or the exception that stopped it."""


class StreamQueue:
    """A stream with jobs waiting. `answers` belong to the first jobs, which are applied but not yet committed."""

    __slots__ = ("answers", "conflicts", "is_loaded", "jobs", "name", "partition", "stream")

    def __init__(self, name: str) -> None:
        self.name = name
        self.partition = partition_of(name)
        self.stream: Stream | None = None
        self.is_loaded = False
        """Whether `stream` is the stored one, or None because there is none."""
        self.jobs: deque[tuple[Job, Reply]] = deque()
        self.answers: list[Any] = []
        self.conflicts = 0

    def restart(self) -> None:
        """Forget what was applied."""
        self.answers, self.stream, self.is_loaded = [], None, False

    def apply(self, job: Job, stream: Stream) -> None:
        try:
            self.answers.append(job.apply(stream))
        except TooManyAlarms:
            raise
        except Problem as refusal:
            self.answers.append(refusal)

    def change(self, stream: Stream) -> Change:
        if not stream.record.version and all(isinstance(answer, Problem) for answer in self.answers):
            self.stream = None  # a refused request creates no stream
            return Change(self.name, stream.record, Edit())
        return Change(self.name, stream.record, stream.edit)
