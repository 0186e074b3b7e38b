"""Columns of whole numbers that tell apart the rows of each time, as the numbers of sensors do and readings do not."""

from collections import defaultdict
from collections.abc import Sequence

from service.sources.formats.table.chunk import Chunk

_MAX_COLUMNS = 50
_MAX_TIMES = 1000
_MAX_CELLS = 200_000


class IdColumns:
    """Keeps the rows of the first times, wherever in the file they stand."""

    def __init__(self, columns: list[int]) -> None:
        self.columns = columns[:_MAX_COLUMNS]
        self._times: set[str] = set()
        self._rows: list[tuple[str, str, dict[int, str]]] = []

    def observe(self, chunk: Chunk, times: Sequence[str], labels: Sequence[str]) -> None:
        if not self.columns:
            return
        for time in times:
            if len(self._times) == _MAX_TIMES:
                break
            self._times.add(time)
        room = _MAX_CELLS // len(self.columns) - len(self._rows)
        columns = {column: chunk.column(column) for column in self.columns} if room else {}
        for at in [at for at, time in enumerate(times) if time in self._times][:room]:
            cells = {column: texts[at].strip() for column, texts in columns.items()}
            self._rows.append((labels[at], times[at], cells))

    def fill(self, *columns: int) -> float:
        """How nearly each time has a row for each id, from 0 to 1.

        It is 0 unless most times repeat and these columns tell their rows apart.
        """
        points = {(label, time, tuple(cells[column] for column in columns)) for label, time, cells in self._rows}
        times: dict[str, set[str]] = defaultdict(set)
        ids: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        for label, time, each in points:
            times[label].add(time)
            ids[label].add(each)
        if not points or len(points) < 0.95 * len(self._rows) or len(points) < 1.5 * sum(map(len, times.values())):
            return 0
        return len(points) / sum(len(times[label]) * len(ids[label]) for label in times)

    def recur(self, *columns: int) -> bool:
        """Most ids come again."""
        ids = {(label, *(cells[column] for column in columns)) for label, _, cells in self._rows}
        return 3 * len(ids) <= 2 * len(self._rows)

    def vary(self, column: int) -> bool:
        return len({cells[column] for _, _, cells in self._rows}) > 1

    def are_periodic(self, *columns: int) -> bool:
        """The same ids come round in the same order, three times or more."""
        ids = [[cells[column] for column in columns] for _, _, cells in self._rows]
        period = len(set(map(tuple, ids)))
        return 3 * period <= len(ids) and ids[period:] == ids[:-period]
