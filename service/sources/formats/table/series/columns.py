"""Which columns are series, how their numbers are written, and what the series are called."""

import re
from collections import defaultdict

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells import words
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.profile.number_column import NumberColumn
from service.sources.formats.table.profile.profile import Profile
from service.sources.formats.table.rows.encodings import check_names
from service.sources.formats.table.series.names import colliding_columns, naming_notes, stream_names, unescape_formula
from service.sources.formats.table.source import ReaderConfig, listed

Key = tuple[str, int]
"""A series: what its rows call their stream, which is empty in a wide table, and its column."""


def means_a_stream(given: str, profile: Profile) -> bool:
    """Where streams are numbered and columns have headers, a number is a stream's even if this file lacks it."""
    names = profile.layout.names
    numbered = given.isdigit() and given not in names and any(names) and any(map(str.isdigit, profile.labels))
    return given in profile.labels or numbered


def value_columns(
    profile: Profile, options: TableOptions, mark: str | None, notes: list[str]
) -> dict[int, NumberColumn]:
    """The chosen ones, or else all, ready to be read. `mark` is the decimal mark that is usual in the format."""
    found = [profile.layout.find(given) for given in options.column if not means_a_stream(given, profile)]
    columns = {at: profile.columns[at] for at in found if at in profile.columns} or _all_values(profile, notes)
    _resolve_decimals(list(columns.values()), mark, options.decimal, notes)
    return columns


def _all_values(profile: Profile, notes: list[str]) -> dict[int, NumberColumn]:
    values, indexes = _columns_of_numbers(profile)
    if not profile.columns:
        cure = "check separator, time_column and stream_column"
        raise Problem("invalid_file", f"the file has no column of values; {cure}")
    columns, keys = profile.columns, profile.layout.keys
    likeliest = max(columns, key=lambda at: (columns[at].numbers * (at not in indexes), bool(keys[at]), at))
    values = values or {likeliest: columns[likeliest]}  # to count its missing values or to name its fault
    left_out: dict[str, list[str]] = {}
    for column, cells in profile.columns.items():
        written = cells.numbers or cells.texts or profile.layout.names[column]
        if written and column not in values and column not in profile.layout.labels:
            reason = "an id or a row index" if column in indexes else "not numbers" if cells.texts else "empty"
            left_out.setdefault(reason, []).append(cells.title)
    notes += [f"Left out as {reason}: column {listed(titles)}." for reason, titles in left_out.items()]
    return values


def _columns_for_values(profile: Profile, chosen: list[int]) -> list[int]:
    """Ids count too, so that a column's stream does not depend on whether another's header is known for an id's."""
    values, indexes = _columns_of_numbers(profile)
    ids = [column for column in indexes if not _is_index(column, profile) and column not in profile.layout.labels]
    return sorted({*chosen, *values, *ids, *_empty_columns(profile)})


def _columns_of_numbers(profile: Profile) -> tuple[dict[int, NumberColumn], set[int]]:
    """Those with values, and those that only count the rows or identify something."""
    headed = profile.layout.is_value
    values = {at: cells for at, cells in profile.columns.items() if cells.numbers >= max(cells.texts, 1) or headed(at)}
    indexes = {column for column in values if _is_index(column, profile)}
    ids = {column for column in values if _is_id(column, profile)}
    indexes |= ids if values.keys() - ids - indexes else set()
    readings = {column: cells for column, cells in values.items() if column not in indexes}
    return readings if readings or _empty_columns(profile) else values, indexes


def _empty_columns(profile: Profile) -> list[int]:
    """Those that are meant for values and have none in this file."""
    keys, labels = profile.layout.keys, profile.layout.labels
    empty = [at for at, cells in profile.columns.items() if not (cells.numbers or cells.texts or at in labels)]
    if any(profile.layout.names):
        return [column for column in empty if keys[column] and not words.WORDY.fullmatch(keys[column])]
    blank = {column for column in empty if profile.columns[column].blank}
    written = [column for column in range(len(profile.layout.names)) if column not in blank] or [0]
    return [column for column in empty if written[0] <= column <= written[-1]]


def _is_index(column: int, profile: Profile) -> bool:
    names, cells = profile.layout.names, profile.columns[column]
    if column == 1 and names[:2] == ["TIMESTAMP", "RECORD"]:  # Campbell's loggers
        return True
    if not cells.whole or cells.texts or not words.INDEX.fullmatch(key := words.key(names[column])):
        return False
    if key not in ("", "i", "no"):  # which may also be a current or a gas
        return True
    counts_rows = cells.counts_from in (0, 1) and cells.numbers == profile.rows > 2
    return column == 0 and (counts_rows or (not key and any(names)))


def _is_id(column: int, profile: Profile) -> bool:
    """An id, a serial number, the time again, or a number beside `value` that is the same throughout each stream."""
    name, cells = profile.layout.names[column], profile.columns[column]
    key = words.key(re.sub("(?<=[a-z])(?=I[dD]$)", " ", name))
    counts = cells.counts_from is not None and cells.numbers == profile.rows > 2
    before_time = column == 0 and 1 in profile.layout.time
    if column in profile.layout.labels or (before_time and counts and cells.counts_from in (0, 1)):
        return True
    if profile.layout.time and re.search(r"stamp|date|datum|epoch|unix|^dt$", key) and cells.like_timestamps:
        return True
    constant = column in profile.keys.described and profile.rows >= 3 * len(profile.labels) > 3
    if constant and any(map(words.VALUE.fullmatch, profile.layout.keys)):
        return True
    if words.COUNTER.fullmatch(key) or name == "#":
        return counts
    return cells.whole and bool(words.IDENTIFIER.fullmatch(key))


def _resolve_decimals(columns: list[NumberColumn], mark: str | None, given: str | None, notes: list[str]) -> None:
    """A column whose own cells leave the mark open follows the others. A comma is never taken on trust."""
    shown = set().union(*(column.marks for column in columns))
    marks, assumed = set(), None
    for column in columns:
        usual = next(iter(shown)) if len(shown) == 1 else None
        if not shown and column.two_ways and not column.commas:
            usual, assumed = mark, assumed or column.two_ways
        marks.add(column.resolve(given, usual))
    if "," in marks:
        notes.append("The decimal mark is a comma.")
    if assumed and not given:
        notes.append(f"The point in {quoted(assumed.text)} is a decimal mark; decimal changes that.")


def name_series(
    profile: Profile,
    columns: list[int],
    options: TableOptions,
    config: ReaderConfig,
    encodings: list[str],
    notes: list[str],
) -> tuple[dict[Key, str], bool]:
    """The stream of each series that is asked for, and whether the file has several columns for values.

    A name does not depend on which columns are chosen or empty, so that a column always ends in the same stream.
    """
    every = _columns_for_values(profile, columns)
    several = len(every) > 1
    heads = profile.layout.names
    titles = {at: unescape_formula(heads[at]) or (f"column {at + 1}" if several else "value") for at in every}
    named_too = colliding_columns(titles, columns, max(map(len, profile.labels)))
    config.check_size(series=len(profile.labels) * len(named_too))
    written = {
        (label, column): ".".join(filter(None, (unescape_formula(label), titles[column] * (not label or several))))
        for label in profile.labels
        for column in named_too
    }
    named = dict(zip(written, zip(written.values(), stream_names(list(written.values())), strict=True), strict=True))
    series = {(label, column): named[label, column] for label in profile.labels for column in columns}
    chosen, find = set(columns), profile.layout.find
    asked = [each for each in options.column if means_a_stream(each, profile) or find(each) not in chosen]
    try:
        series = _called(asked, series, profile) if asked else series
    except Problem:
        if encodings:  # the name may be there in another encoding
            check_names([*profile.layout.names, *profile.labels], encodings)
        raise
    series = _filled(series, profile, notes)
    if encodings and config.names_matter:
        typed = set(map(words.folded, options.column))  # a name that the user has typed alike is read rightly
        check_names((name for name, _ in series.values() if words.folded(name) not in typed), encodings)
    notes += naming_notes(series.values())
    return {key: name for key, (_, name) in series.items()}, several


def _filled(series: dict[Key, tuple[str, str]], profile: Profile, notes: list[str]) -> dict[Key, tuple[str, str]]:
    """Without the series of a long table that have only text, or that are empty as their stream uses other columns."""
    if len(profile.labels) < 2:
        return series
    used = set().union(*(cells.filled for cells in _columns_of_numbers(profile)[0].values()))
    used.update(*(cells.worded for cells in profile.columns.values() if cells.filled))
    kept = {key: series[key] for key in series if key[0] in profile.columns[key[1]].filled or key[0] not in used}
    texts = [names[1] for key, names in series.items() if key not in kept and key[0] in profile.columns[key[1]].worded]
    if texts and not kept:
        raise Problem("invalid_value", f"{listed(texts)} has text and no numbers; set column to another series")
    notes += [f"Left out as not numbers: {listed(texts)}."] * bool(texts)
    return kept or series


def _called(asked: list[str], series: dict[Key, tuple[str, str]], profile: Profile) -> dict[Key, tuple[str, str]]:
    """The series with these labels or names; else in another case or spacing; else with that in a column of text."""
    exact, folded, described = (defaultdict[str, list[Key]](list) for _ in range(3))
    texts = [cells for column, cells in profile.keys.described.items() if column not in profile.layout.numbered]
    for key, names in series.items():
        for name in (key[0], *names):
            exact[name].append(key)
            folded[words.folded(name)].append(key)
        for name in {part for cells in texts for part in (cells[key[0]], *re.split("[,.]", cells[key[0]]))}:
            described[words.folded(name)].append(key)
    wanted: dict[Key, tuple[str, str]] = {}
    for given in dict.fromkeys(asked):
        if not (found := exact.get(given) or folded.get(words.folded(given)) or described.get(words.folded(given))):
            choices = listed([name for _, name in series.values()], "or")
            raise Problem("invalid_option", f"column: the file has no series {quoted(given)}; use {choices}")
        wanted |= {key: series[key] for key in found}
    return wanted
