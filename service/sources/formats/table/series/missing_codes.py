"""Numbers that stand for a missing value, such as -999. Each series is judged by its own readings."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from detectors.arrays import Floats
from service.core.problems import quoted
from service.sources.formats.table.cells.codes import Extremes, Verdict
from service.sources.formats.table.profile.profile import Profile
from service.sources.formats.table.series.columns import Key
from service.sources.formats.table.source import ambiguous, listed


def missing_codes(
    profile: Profile, parts: Iterable[tuple[Key, Floats]], names: dict[Key, str], may_ask: bool, notes: list[str]
) -> dict[Key, list[float]]:
    """The codes of each series that has values among the `parts`."""
    extremes: dict[Key, Extremes] = defaultdict(Extremes)
    for key, values in parts:
        extremes[key].observe(values)
    outlying = {at: Counter(cells.extremes.suspects()) for at, cells in profile.columns.items() if extremes}
    in_columns = Counter(code for codes in outlying.values() for code in codes if code not in profile.missing.readings)
    found: dict[Key, list[float]] = defaultdict(list)
    told: dict[tuple[Verdict, float], dict[str, int]] = defaultdict(dict)
    for key, series in extremes.items():
        column = profile.columns[key[1]]
        for code, count in series.suspects().items():
            if code in profile.missing.readings or (0 < code < 100 and "%" in "".join([column.title, *column.units])):
                continue
            told[verdict := series.verdict(code, set(in_columns - outlying[key[1]])), code][names[key]] = count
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
