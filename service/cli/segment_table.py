"""A segmentation as tables for people."""

from collections.abc import Callable

from detectors.arrays import Ints
from detectors.offline.results import Change, JointChange, JointSegmentation, PathEntry, Segmentation
from service.alarms.formatting import figures
from service.cli.terminal import counted, plain, table_lines
from service.core.times import SECOND, format_time

_DAY = 86_400 * SECOND
_PARAMETERS = ("mean", "sd", "slope", "median", "rate", "shape", "scale")
_LEVELS = {"var": "sd ", "rank": "median ", "nonparametric": "median "}
"""What a change's `before` and `after` are, where they are not the level."""
_MOST_CHANNELS = 5

When = Callable[[int], list[str]]


def describe(name: str, times: Ints | None, result: Segmentation) -> str:
    dates = times is not None and not (times % _DAY).any()

    def when(index: int) -> list[str]:
        return [] if times is None else [format_time(int(times[index]))[: 10 if dates else None]]

    span = "" if times is None else f", {when(0)[0]} to {when(-1)[0]}"
    lines = [f"{headline(name, result)}{span}", settings_line(result)]

    if result.changes:
        lines += _changes(result, ["index", *["time"] * (times is not None)], when)
    lines += _segments(result, ["start", "end", *["from"] * (times is not None), "points"], when)
    if result.path:
        header = ["changes", "cost", *["penalties"] * bool(result.path[0].penalty_range), "indexes"]
        lines += _section("Best for each number of changes", header, list(map(_path_row, result.path)))
    return "\n".join(lines)


def headline(name: str, result: Segmentation) -> str:
    changes = counted(len(result.changes), "change") if result.changes else "no change"
    return (
        f"{plain(name)}: {changes} in {counted(result.n, 'row' if isinstance(result, JointSegmentation) else 'point')}"
    )


def settings_line(result: Segmentation) -> str:
    shown = ("method", "cost", "penalty")
    settings = dict(result.settings)
    if isinstance(result, JointSegmentation) and isinstance(penalty := settings.get("penalty"), float):
        settings["penalty"] = f"{penalty:.5g}"
    return ", ".join(f"{name} {settings[name]}" for name in shown if settings.get(name) is not None)


def _changes(result: Segmentation, header: list[str], when: When) -> list[str]:
    """A change of many channels has a line for each of the first few that changed."""
    level = _LEVELS.get(str(result.settings["cost"]), "")
    header += ["channel"] * isinstance(result, JointSegmentation)
    header += [f"{level}before", f"{level}after", "gain", "95% range"]
    rows = []
    for change in result.changes:
        first, *others = _levels(change)
        span = " to ".join(map(str, sorted({change.interval[0], change.interval[1] - 1})))
        rows.append([str(change.index), *when(change.index), *first, span])
        rows += [[""] * (len(header) - len(first) - 1) + [*other, ""] for other in others]
    return _section("Changes", header, rows)


def _levels(change: Change) -> list[list[str]]:
    if not isinstance(change, JointChange):
        return [[*figures(change.before, change.after), _gain(change.gain)]]
    rows = [
        [
            plain(str(each.name)) + " (spread)" * (each.aspect == "spread"),
            *figures(each.before, each.after),
            _gain(each.gain),
        ]
        for each in change.channels[:_MOST_CHANNELS]
    ]
    more = len(change.channels) - _MOST_CHANNELS
    return rows + [[f"and {more:,} more", "", "", ""]] * (more > 0)


def _gain(gain: float) -> str:
    return f"{gain:,.1f}" if gain < 1e12 else f"{gain:.4g}"


def _segments(result: Segmentation, header: list[str], when: When) -> list[str]:
    rows = [
        [str(each.start), str(each.end), *when(each.start), f"{each.end - each.start:,}"] for each in result.segments
    ]
    for parameter in () if isinstance(result, JointSegmentation) else _PARAMETERS:
        column = [getattr(each, parameter) for each in result.segments]
        if fitted := [value for value in column if value is not None]:
            header.append(parameter)
            texts = iter(figures(*fitted))
            for row, value in zip(rows, column, strict=True):
                row.append("" if value is None else next(texts))
    return _section("Segments", header, rows)


def _section(title: str, header: list[str], rows: list[list[str]]) -> list[str]:
    return ["", title, *(f"  {line}" for line in table_lines(header, rows))]


def _path_row(entry: PathEntry) -> list[str]:
    penalties = [" to ".join(figures(*entry.penalty_range))] if entry.penalty_range else []
    indexes = " ".join(map(str, entry.indexes[:12])) + (" ..." if entry.n_changes > 12 else "")
    return [str(entry.n_changes), f"{entry.cost:,.1f}", *penalties, indexes]
