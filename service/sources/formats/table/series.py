"""Which columns are series, how their numbers are written, and what the series are called."""

from collections import defaultdict

from service.core.problems import Problem, quoted
from service.sources.formats.table import words
from service.sources.formats.table.layout import Layout
from service.sources.formats.table.names import colliding_columns, stream_names, unescape_formula
from service.sources.formats.table.numbers import NumberColumn
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.profile import Profile
from service.sources.formats.table.source import ReaderConfig, Source, listed

Key = tuple[str, int]
"""A series: what its rows call their stream, which is empty in a wide table, and its column."""


def means_a_stream(given: str, profile: Profile, layout: Layout) -> bool:
    """Where streams are numbered and columns have headers, a number is a stream's even if this file lacks it."""
    if given in profile.labels:
        return True
    return given.isdigit() and given not in layout.names and any(layout.names) and any(map(str.isdigit, profile.labels))


def value_columns(profile: Profile, layout: Layout, options: TableOptions, notes: list[str]) -> dict[int, NumberColumn]:
    found = [layout.find(given) for given in options.column if not means_a_stream(given, profile, layout)]
    if chosen := {column: profile.columns[column] for column in found if column in profile.columns}:
        return chosen
    values, indexes = _columns_of_numbers(profile, layout)

    def likelihood(item: tuple[int, NumberColumn]) -> tuple[int, bool, int]:
        column, cells = item
        return cells.numbers * (column not in indexes), bool(words.key(layout.names[column])), column

    if not values and profile.columns:  # the likeliest, to count its missing values or to name its fault
        values = dict([max(profile.columns.items(), key=likelihood)])
    if not values:
        raise Problem(
            "invalid_file", "the file has no column of values; check separator, time_column and stream_column"
        )
    left_out: dict[str, list[str]] = {}
    for column, cells in profile.columns.items():
        if column not in values and (cells.numbers or cells.texts or layout.names[column]):
            reason = "a row index" if column in indexes else "not numbers" if cells.texts else "empty"
            left_out.setdefault(reason, []).append(cells.title)
    notes += [f"Left out as {reason}: column {listed(titles)}." for reason, titles in left_out.items()]
    return values


def has_several_columns(profile: Profile, layout: Layout, columns: list[int]) -> bool:
    """Whether the file has several columns for values, chosen or not, and filled or not."""
    return len(_columns_for_values(profile, layout, columns)) > 1


def _columns_for_values(profile: Profile, layout: Layout, chosen: list[int]) -> list[int]:
    return sorted({*chosen, *_columns_of_numbers(profile, layout)[0], *_empty_columns(profile, layout)})


def _columns_of_numbers(profile: Profile, layout: Layout) -> tuple[dict[int, NumberColumn], set[int]]:
    """Those with values, and those that only count the rows."""
    values = {
        column: cells
        for column, cells in profile.columns.items()
        if cells.numbers >= max(cells.texts, 1) or words.VALUE.fullmatch(words.key(layout.names[column]))
    }
    indexes = {column for column, cells in values.items() if _is_index(column, cells, layout, profile.rows)}
    readings = {column: cells for column, cells in values.items() if column not in indexes}
    return readings if readings or _empty_columns(profile, layout) else values, indexes


def _empty_columns(profile: Profile, layout: Layout) -> list[int]:
    """Those that are meant for values and have none in this file."""
    empty = [column for column, cells in profile.columns.items() if not (cells.numbers or cells.texts)]
    if any(layout.names):
        keys = {column: words.key(layout.names[column]) for column in empty}
        return [column for column, key in keys.items() if key and not words.WORDY.fullmatch(key)]
    blank = {column for column in empty if profile.columns[column].blank}
    written = [column for column in range(len(layout.names)) if column not in blank] or [0]
    return [column for column in empty if written[0] <= column <= written[-1]]


def _is_index(column: int, cells: NumberColumn, layout: Layout, rows: int) -> bool:
    if column == 1 and layout.names[:2] == ["TIMESTAMP", "RECORD"]:  # Campbell's loggers
        return True
    if not cells.whole or cells.texts or not words.INDEX.fullmatch(key := words.key(layout.names[column])):
        return False
    if key not in ("", "i", "no"):  # which may also be a current or a gas
        return True
    return column == 0 and ((cells.counts_rows and cells.numbers == rows > 2) or (not key and any(layout.names)))


def resolve_decimals(columns: list[NumberColumn], source: Source, given: str | None, notes: list[str]) -> None:
    """A column whose own cells leave the mark open follows the others. A comma is never taken on trust."""
    shown = set().union(*(column.marks for column in columns))
    marks, assumed = set(), None
    for column in columns:
        usual = next(iter(shown)) if len(shown) == 1 else None
        if not shown and column.two_ways and not column.commas:
            usual, assumed = source.decimal, assumed or column.two_ways
        marks.add(column.resolve(given, usual))
    if "," in marks:
        notes.append("The decimal mark is a comma.")
    if assumed and not given:
        notes.append(f"The point in {quoted(assumed.text)} is a decimal mark; decimal changes that.")


def name_series(
    profile: Profile, layout: Layout, columns: list[int], options: TableOptions, config: ReaderConfig
) -> dict[Key, tuple[str, str]]:
    """Each series that is asked for, with what the file calls it and its stream's name.

    A name does not depend on which columns are chosen or empty, so that a column always ends in the same stream.
    """
    every = _columns_for_values(profile, layout, columns)
    several = len(every) > 1
    titles = {
        column: unescape_formula(layout.names[column]) or (f"column {column + 1}" if several else "value")
        for column in every
    }
    named_too = colliding_columns(titles, columns, max(map(len, profile.labels)))
    config.check_size(series=len(profile.labels) * len(named_too))
    written = {
        (label, column): ".".join(filter(None, (unescape_formula(label), titles[column] * (not label or several))))
        for label in profile.labels
        for column in named_too
    }
    named = dict(zip(written, zip(written.values(), stream_names(list(written.values())), strict=True), strict=True))
    series = {(label, column): named[label, column] for label in profile.labels for column in columns}
    chosen = set(columns)
    asked = [
        each for each in options.column if means_a_stream(each, profile, layout) or layout.find(each) not in chosen
    ]
    return _called(asked, series) if asked else series


def _called(asked: list[str], series: dict[Key, tuple[str, str]]) -> dict[Key, tuple[str, str]]:
    """The series with these labels or names, in another case if there is none in the same."""
    exact: dict[str, list[Key]] = defaultdict(list)
    folded: dict[str, list[Key]] = defaultdict(list)
    for key, names in series.items():
        for name in (key[0], *names):
            exact[name].append(key)
            folded[name.casefold()].append(key)
    wanted: dict[Key, tuple[str, str]] = {}
    for given in dict.fromkeys(asked):
        if not (found := exact.get(given) or folded.get(given.casefold())):
            choices = listed([name for _, name in series.values()], "or")
            raise Problem("invalid_option", f"column: the file has no series {quoted(given)}; use {choices}")
        wanted |= {key: series[key] for key in found}
    return wanted
