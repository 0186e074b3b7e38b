"""Numbers that stand for a missing value, such as -999. Each series is judged by its own readings."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Literal

import numpy as np

from detectors.arrays import Floats
from service.core.problems import quoted
from service.sources.formats.table.cells.numbers import USUAL_CODES
from service.sources.formats.table.profile.profile import Profile
from service.sources.formats.table.series.columns import Key
from service.sources.formats.table.source import ambiguous, listed

Verdict = Literal["missing", "unsure", "reading"]

_NEAREST = 8
_KEPT = 20


class _Extremes:
    """A series' lowest and highest distinct values, and how often it has each code."""

    def __init__(self) -> None:
        self.values: Floats = np.empty(0)
        self.counts: Counter[float] = Counter()

    def observe(self, values: Floats, codes: list[float]) -> None:
        self.counts.update(values[np.isin(values, codes)].tolist())
        distinct = np.union1d(self.values, values[~np.isnan(values)])
        self.values = np.union1d(distinct[:_KEPT], distinct[-_KEPT:])


def suspects(profile: Profile, columns: Iterable[int]) -> list[int]:
    """The columns that are worth another pass."""
    long = len(profile.labels) > 1
    return [at for at in columns if (profile.columns[at].codes if long else profile.columns[at].outlying_codes)]


def missing_codes(
    profile: Profile, parts: Iterable[tuple[Key, Floats]], names: dict[Key, str], may_ask: bool, notes: list[str]
) -> dict[Key, list[float]]:
    """The codes of each series. `parts` has the values of the `suspects`."""
    extremes: dict[Key, _Extremes] = defaultdict(_Extremes)
    for key, values in parts:
        extremes[key].observe(values, list(profile.columns[key[1]].codes))
    in_columns = Counter(code for cells in profile.columns.values() for code in cells.outlying_codes)
    found: dict[Key, list[float]] = defaultdict(list)
    told: dict[tuple[Verdict, float], dict[str, int]] = defaultdict(dict)
    for key, series in extremes.items():
        column = profile.columns[key[1]]
        elsewhere = set(in_columns - Counter(column.outlying_codes)) - set(profile.missing.readings)
        for code, count in series.counts.items():
            if code in profile.missing.readings or (0 < code < 100 and "%" in column.title + column.unit):
                continue
            rest = [value for value in series.values.tolist() if value != code and not _is_worse(value, code)]
            told[verdict := _verdict(code, count, rest, elsewhere), code][names[key]] = count
            if verdict == "missing":
                found[key].append(code)
    for (verdict, code), counts in told.items():
        number, place = f"{code:.12g}", f"{sum(counts.values())} time(s) in {listed(list(counts))}"
        if verdict == "missing":
            cure = f"if it is a reading, set missing to {quoted('not ' + number)}"
            notes.append(f"Skipped {number} as a code for a missing value, {place}; {cure}.")
        elif verdict == "unsure" and may_ask:
            cause = f"{number} comes {place}, far from the other values, and may be a code for a missing value"
            raise ambiguous(cause, "missing", [number, f"not {number}"])
        elif verdict == "unsure":
            notes.append(f"Kept {number}, which comes {place}; if it means no reading, set missing to it.")
    return found


def _is_worse(value: float, code: float) -> bool:
    """A second code, which must not hide the first: one on the other side, or further out."""
    return value in USUAL_CODES and (value * code < 0 or abs(value) > abs(code) or abs(value) >= 999)


def _verdict(code: float, count: int, rest: list[float], elsewhere: set[float]) -> Verdict:
    """`rest` is the series' other values, sorted, and `elsewhere` the codes that lie outside other columns' values."""
    usual, large = code in USUAL_CODES, code <= -99
    shared = code in elsewhere and (usual or large)
    kin = any(other in USUAL_CODES and other * code > 0 and other != code for other in elsewhere)
    if not rest:
        return "missing" if count > 1 and (kin or (usual and code < 0) or (large and shared)) else "reading"
    if rest[0] < code < rest[-1]:
        return "reading"
    nearest = rest[:_NEAREST] if code < rest[0] else rest[::-1][:_NEAREST]
    gap, span, varied = abs(nearest[0] - code), rest[-1] - rest[0], len(rest) > 2
    only_negative = code < 0 <= rest[0]
    apart = gap > abs(nearest[-1] - nearest[0]) and (only_negative or (usual and large) or gap > span)
    if not apart or not (only_negative or gap > abs(code) / 2):
        return "reading"
    if shared or (kin and (count > 1 or gap > 10 * span)) or (count > 1 and usual and code < 0):
        return "missing"
    if count == 1:
        return "unsure" if (usual and code < 0) or (varied and (usual or large) and gap > 10 * span) else "reading"
    if varied and (usual or (large and gap > 3 * span)):
        return "missing"
    return "unsure" if usual or large or (varied and (only_negative or code > 0)) else "reading"
