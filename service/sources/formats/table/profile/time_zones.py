"""From times as a clock showed them to UTC.

The zone is the first of these that there is: one in the times' header that leaves no doubt, a column of zones, the
option `tz`, a short name in the header, and what a line above the table says.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from detectors.arrays import Ints
from service.core.problems import Problem, quoted
from service.core.times import zone_named
from service.sources.formats.table.cells import words, zones
from service.sources.formats.table.cells.dates import DAY, Times, offsets
from service.sources.formats.table.header.header import Header
from service.sources.formats.table.layout.layout import Layout
from service.sources.formats.table.source import CellLocation, Cells, positions_of


class TimeZones:
    def __init__(self, layout: Layout, header: Header, tz: str | None) -> None:
        title = f"{layout.title(*layout.time)} {layout.time_unit}"
        self._tz, self._zone = tz, zone_named(tz)
        self._headed = zones.zone_in(title)
        self._column = None if self._headed and self._headed.sure else layout.zone
        self._column_title = "" if self._column is None else layout.title(self._column)
        self._title, self._lines = title, [] if self._headed or tz else header.above
        if self._headed and (self._headed.sure or not tz):
            self._zone = self._headed.zone
        names = {row[self._column].strip() for row in header.sample} if self._column is not None else set()
        self._american = words.key(self._column_title) == "tz cd" or "CDT" in names  # `tz_cd` is the USGS's
        self._second_pass: set[int] = set()

    def resolve(self, zoneless: bool) -> list[str]:
        """Settle the zone, and say which. `zoneless` says that some times of day name none."""
        if self._column is not None:
            return [f"Times that name no zone have the one in column {quoted(self._column_title)}."]
        start = f"Times that name no zone are {self._zone}"
        if self._headed and (zoneless or self._tz or self._zone is not UTC):
            if self._headed.sure:
                return [f"{start}, as their header says{'; tz has no effect' * bool(self._tz)}."]
            if self._tz:
                return [f"{start}, though their header says {self._headed.zone}."]
            return [f"{start} all year, as their header says; tz sets another."]
        if zoneless and not self._tz and (unknown := zones.unsettled_name(self._title)):
            raise zones.unknown_zone("the header of the times", unknown)
        name, zone = zones.zone_above(self._lines) or zones.zone_in_titles(self._lines * zoneless) or ("", None)
        if zone:
            self._zone = zone
            return [f"Times that name no zone are {zone}, as a line above the table says; tz sets another."]
        if zoneless and name:
            raise zones.unknown_zone("a line above the table", name)
        return [f"{start}; tz sets another."] if zoneless and self._zone is UTC else []

    @property
    def all_utc(self) -> bool:
        return self._zone is UTC and self._column is None

    def _zone_of(self, cell: CellLocation) -> tzinfo:
        if self._american and cell.text in zones.AMERICAN:
            return timezone(timedelta(minutes=zones.AMERICAN[cell.text]))
        if (zone := zones.zone_called(cell.text, words.key(self._column_title))) or self._tz:
            return zone or self._zone
        raise zones.unknown_zone(f"line {cell.line}", cell.text)

    def _offsets(self, times: Times, cells: Cells) -> tuple[Ints, Ints]:
        """For each local time, in the first and in the second pass of an hour that the clocks repeat."""
        local = times.micros[times.local]
        if self._column is None or not cells.zones:
            return offsets(local, self._zone)
        rows = np.flatnonzero(times.local).tolist()
        first, second = np.empty((2, len(local)), np.int64)
        for name, own in positions_of([cells.zones[row].strip() for row in rows]).items():
            first[own], second[own] = offsets(local[own], self._zone_of(CellLocation(cells.lines[rows[own[0]]], name)))
        return first, second

    def to_utc(self, times: Times, cells: Cells) -> Ints:
        if not self.all_utc and times.local.any():
            first, second = self._offsets(times, cells)
            again = np.isin(np.array(cells.lines)[times.local], list(self._second_pass))
            times.micros[times.local] -= np.where(again, second, first)
        return times.micros

    def place_repeated_hours(self, chunks: Iterable[tuple[Times, Cells, Sequence[object]]]) -> list[str]:
        """Tell the two passes of an hour that the clocks repeat by the order of each stream's rows, up or down."""
        if self.all_utc:
            return []
        hours: dict[object, list[tuple[int, CellLocation]]] = defaultdict(list)
        rises = falls = 0
        for times, cells, streams in chunks:
            micros, local, valid = times
            steps = np.diff(micros[valid])
            rises, falls = rises + int((steps > 0).sum()), falls + int((steps < 0).sum())
            first, second = self._offsets(times, cells)
            for at in np.flatnonzero(local)[first != second].tolist():
                hours[streams[at], micros[at] // DAY].append((int(micros[at]), cells.at(at)))
        for rows in hours.values():
            clock, places = zip(*(rows[::-1] if falls > rises else rows), strict=True)
            turns = [at for at in range(1, len(clock)) if clock[at] < clock[at - 1]]
            turns = [1] if len(clock) == 2 and clock[0] == clock[1] else turns
            if len(turns) > 1 or (turns and 2 * min(rises, falls) > max(rises, falls)):
                cause = "is in an hour that the clocks repeat, and the rows are in no order that tells its passes apart"
                raise Problem("invalid_time", f"{places[0]} {cause}; sort them, or write each time with its offset")
            self._second_pass.update(place.line for turn in turns for place in places[turn:])
        return ["An hour that the clocks repeat is its first pass until its times start again."] if hours else []
