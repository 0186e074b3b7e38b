"""A segmentation as tables for people."""

from detectors.arrays import Ints
from detectors.offline.results import PathEntry, Segmentation
from service.alarms.formatting import figures
from service.cli.terminal import counted, plain, table_lines
from service.core.times import SECOND, format_time

_DAY = 86_400 * SECOND
_PARAMETERS = ("mean", "sd", "slope", "median", "rate", "shape", "scale")
_LEVELS = {"var": "sd ", "rank": "median ", "nonparametric": "median "}
"""What a change's `before` and `after` are, where they are not the level."""


def describe(name: str, times: Ints | None, result: Segmentation) -> str:
    dates = times is not None and not (times % _DAY).any()

    def when(index: int) -> list[str]:
        return [] if times is None else [format_time(int(times[index]))[: 10 if dates else None]]

    span = "" if times is None else f", {when(0)[0]} to {when(-1)[0]}"
    lines = [f"{headline(name, result)}{span}", settings_line(result)]

    if result.changes:
        level = _LEVELS.get(str(result.settings["cost"]), "")
        header = ["index", *["time"] * (times is not None), f"{level}before", f"{level}after", "gain", "95% range"]
        rows = [
            [
                str(each.index),
                *when(each.index),
                *figures(each.before, each.after),
                f"{each.gain:,.1f}" if each.gain < 1e12 else f"{each.gain:.4g}",
                " to ".join(map(str, sorted({each.interval[0], each.interval[1] - 1}))),
            ]
            for each in result.changes
        ]
        lines += _section("Changes", header, rows)

    header = ["start", "end", *["from"] * (times is not None), "points"]
    rows = [
        [str(each.start), str(each.end), *when(each.start), f"{each.end - each.start:,}"] for each in result.segments
    ]
    for parameter in _PARAMETERS:
        column = [getattr(each, parameter) for each in result.segments]
        if fitted := [value for value in column if value is not None]:
            header.append(parameter)
            texts = iter(figures(*fitted))
            for row, value in zip(rows, column, strict=True):
                row.append("" if value is None else next(texts))
    lines += _section("Segments", header, rows)

    if result.path:
        header = ["changes", "cost", *["penalties"] * bool(result.path[0].penalty_range), "indexes"]
        lines += _section("Best for each number of changes", header, list(map(_path_row, result.path)))
    return "\n".join(lines)


def headline(name: str, result: Segmentation) -> str:
    changes = counted(len(result.changes), "change") if result.changes else "no change"
    return f"{plain(name)}: {changes} in {counted(result.n, 'point')}"


def settings_line(result: Segmentation) -> str:
    shown = ("method", "cost", "penalty")
    return ", ".join(f"{name} {result.settings[name]}" for name in shown if result.settings.get(name) is not None)


def _section(title: str, header: list[str], rows: list[list[str]]) -> list[str]:
    return ["", title, *(f"  {line}" for line in table_lines(header, rows))]


def _path_row(entry: PathEntry) -> list[str]:
    penalties = [" to ".join(figures(*entry.penalty_range))] if entry.penalty_range else []
    indexes = " ".join(map(str, entry.indexes[:12])) + (" ..." if entry.n_changes > 12 else "")
    return [str(entry.n_changes), f"{entry.cost:,.1f}", *penalties, indexes]
