"""A request's points on their way to a commit, and what became of them."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from operator import iadd
from typing import NamedTuple

import numpy as np

from detectors.arrays import Ints
from service.core.columns import Columns
from service.core.points import Batch
from service.ingest.jobs import Job
from service.ingest.stream import Outcome


class Answers(Mapping[str, Outcome | Exception]):
    """Each stream's outcome, or what stopped it. `total` and `failed` cost nothing for each stream."""

    def __init__(self, streams: int, on_answered: Callable[[int], None]) -> None:
        self.done = asyncio.get_running_loop().create_future()
        self.failed: dict[str, Exception] = {}
        self._streams = self._awaited = streams
        self._on_answered = on_answered
        self.outcomes: dict[str, Outcome] = {}
        """Of the batches that became jobs."""
        self._stepped: list[tuple[Columns, Ints]] = []
        self.total = Outcome(0, 0, 0, 0, [])
        if not streams:
            self.done.set_result(None)

    def set(self, name: str, answer: Outcome | Exception) -> None:
        if isinstance(answer, Exception):
            self.failed[name] = answer
        else:
            self.outcomes[name] = answer
            self._add(answer)
        self._count(1)

    def set_stepped(self, columns: Columns, accepted: Ints, streams: int, points: int, missing: int) -> None:
        """For the streams that have a positive number in `accepted`. The other three are their sums."""
        self._stepped.append((columns, accepted))
        self._add(Outcome(points, 0, 0, missing, []))
        self._count(streams)

    def set_all(self, columns: Columns, by_job: Mapping[str, Outcome | Exception]) -> None:
        """The compiled step has taken the batches that are not in `by_job`."""
        for name, answer in by_job.items():
            self.set(name, answer)
        if (rest := columns.take([name not in by_job for name in columns.names]) if by_job else columns).names:
            accepted = np.add.reduceat(~np.isnan(rest.readings), rest.sizes.cumsum() - rest.sizes, dtype=np.int64)
            self.set_stepped(rest, accepted, len(rest), points := int(accepted.sum()), len(rest.readings) - points)

    def __getitem__(self, name: str) -> Outcome | Exception:
        return self._each[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._each)

    def __len__(self) -> int:
        return self._streams

    @cached_property
    def _each(self) -> dict[str, Outcome | Exception]:
        stepped = {
            name: Outcome(count, 0, 0, size - count, [])
            for columns, accepted in self._stepped
            for name, size, count in zip(columns.names, columns.sizes.tolist(), accepted.tolist(), strict=True)
            if count > 0
        }
        return {**stepped, **self.outcomes, **self.failed}

    def _add(self, outcome: Outcome) -> None:
        self.total = Outcome._make(map(iadd, self.total, outcome))

    def _count(self, streams: int) -> None:
        self._on_answered(streams)
        self._awaited -= streams
        if not self._awaited and not self.done.done():
            self.done.set_result(None)


class Write(NamedTuple):
    columns: Columns
    arrival: int
    brings_labels: bool
    job: Callable[[str, Batch], Job]
    """Makes the job for a batch that the compiled step declines."""
    answers: Answers
