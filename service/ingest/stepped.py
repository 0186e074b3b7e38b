"""Some requests' points, from the compiled step to their answers."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain

import numpy as np
from numpy.typing import NDArray

from service.ingest.step import DECLINED
from service.ingest.table import Batches, StreamTable
from service.ingest.writes import Write
from service.store.commits import deadline_score


class Stepped:
    """Making one moves the table on. A batch is known by its place among those of all the writes."""

    def __init__(self, table: StreamTable, writes: Sequence[Write]) -> None:
        columns, arrivals, labels, _, _ = zip(*writes, strict=True)
        counts = [len(each.names) for each in columns]
        self._writes, self._starts = writes, [0, *accumulate(counts)]
        self.arrival = max(arrivals)
        self._sizes = np.concatenate([each.sizes for each in columns])
        rows = table.rows_of_all([each.names for each in columns])
        points = np.concatenate([each.times for each in columns]), np.concatenate([each.readings for each in columns])
        of_batches = np.array(arrivals).repeat(counts), np.array(labels).repeat(counts)
        self._accepted, self.records = table.step(Batches(rows, self._sizes, *of_batches, *points))
        self.taken = np.flatnonzero(self._accepted != DECLINED)
        taken_rows = rows[self.taken]
        self._partitions, self._numbers = table.rows["partition"][taken_rows], table.rows["number"][taken_rows]
        self._silence_limits = table.rows["silence_limit"][taken_rows]
        self.declined = self._accepted == DECLINED
        """The batches that can become jobs at once. The others that were declined wait for this commit."""
        self._later = np.zeros(len(rows), np.bool_)
        if 0 < len(self.taken) < len(rows):
            self._later = self.declined & np.isin(rows, taken_rows)
            self.declined &= ~self._later

    @cached_property
    def names(self) -> list[str]:
        return list(chain.from_iterable(write.columns.names for write in self._writes))

    def deadlines(self) -> Iterator[tuple[int, tuple[int, str, str]]]:
        """For each stream that expects points: its partition, and its entry in `PartitionCommit.deadlines`."""
        if len(expecting := np.flatnonzero(self._silence_limits)):
            columns = self._partitions, self._numbers, self.taken, self._silence_limits
            for partition, number, place, limit in zip(*(each[expecting].tolist() for each in columns), strict=True):
                yield partition, (number, self.names[place], deadline_score(self.arrival + limit))

    def refuse(self, refused: dict[int, list[int] | None]) -> list[str]:
        """Take back the batches that the commit left out, and give their streams."""
        places: list[int] = []
        for partition, numbers in refused.items():
            is_refused = self._partitions == partition
            places += self.taken[is_refused & np.isin(self._numbers, numbers) if numbers else is_refused].tolist()
        self._accepted[places], self._later[places] = DECLINED, True
        return [self.names[place] for place in places]

    def answer(self) -> NDArray[np.bool_]:
        """Answer for the batches that were committed. Gives those that have now to become jobs."""
        is_taken, starts = self._accepted > 0, self._starts[:-1]
        each = np.array([is_taken, self._accepted, self._sizes - self._accepted]) * is_taken
        sums = np.add.reduceat(each, starts, axis=1).T.tolist()
        for write, start, end, own in zip(self._writes, starts, self._starts[1:], sums, strict=True):
            write.answers.set_stepped(write.columns, self._accepted[start:end], *own)
        return self._later

    def fail(self, error: Exception) -> None:
        for write, place in self.among_writes(~self.declined):
            write.answers.set(write.columns.names[place], error)

    def among_writes(self, chosen: NDArray[np.bool_]) -> Iterator[tuple[Write, int]]:
        """The write of each chosen batch, and its place there."""
        which = 0
        for place in np.flatnonzero(chosen).tolist():
            while place >= self._starts[which + 1]:
                which += 1
            yield self._writes[which], place - self._starts[which]
