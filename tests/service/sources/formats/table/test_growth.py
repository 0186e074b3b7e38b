"""A file costs what it writes, not its rows times its columns. Cost is the count of lines of Python that run."""

import io
import json
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.core.problems import Problem
from service.sources.formats.table.header import header
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.reader import read_table
from service.sources.formats.table.series.names import colliding_columns, stream_names
from service.sources.formats.table.source import ReaderConfig
from tests.service.sources.formats.table.tables import read

START = 1_700_000_000


def titles(size):
    return ",".join(f"c{column}" for column in range(size))


def short_rows(size):
    return "".join(f"{START + row},1.5\n" for row in range(size))


FILES = {
    "short rows": lambda size: f"time,{titles(size)}\n{short_rows(size)}",
    "short rows of many streams": lambda size: (
        f"stream,time,{titles(size)}\n" + "".join(f"s{row},{START},1.5\n" for row in range(size))
    ),
    "text that few rows have": lambda size: (
        f"time,value,{titles(size)}\n" + f"{START},1.5{',on' * size}\n" * 2 + short_rows(size)
    ),
    "whole numbers that recur": lambda size: (
        "time,a,b\n" + "".join(f"{START + at},{at % 5},1.5\n" for at in range(size))
    ),
    "a key for each line": lambda size: "".join(
        json.dumps({"time": START + row, "value": 1.5, f"note{row}": "on"}) + "\n" for row in range(size)
    ),
    "many dates and clocks": lambda size: f"{titles(2 * size)}\n" + ("2026-01-31,10:30," * size + "\n") * 2,
}


def lines_run(file):
    count = 0

    def trace(*_):
        nonlocal count
        count += 1
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        outcome = sum(1 for _ in read_table(io.BytesIO(file.encode()), TableOptions()).blocks())
    except Problem as problem:
        outcome = problem.code
    finally:
        sys.settrace(before)
    return outcome, count


@pytest.mark.parametrize("shape", FILES)
def test_a_file_five_times_as_long_and_as_wide_costs_five_times_as_much(shape, monkeypatch):
    monkeypatch.setattr(header, "_SAMPLE_ROWS", 5)  # so that these small files are larger than the sample
    _, (_, small), (outcome, large) = (lines_run(FILES[shape](size)) for size in (5, 60, 300))
    assert outcome == ("ambiguous_file" if "clocks" in shape else 1)
    assert large < 6 * small


def test_series_that_compete_for_a_name_count_towards_the_limit():
    file = "stream,time" + ",v" * 20 + "\n" + "".join(f"s{row},{START},1.5\n" for row in range(20))
    with pytest.raises(Problem, match="over 100 series"):
        read_table(io.BytesIO(file.encode()), TableOptions(), ReaderConfig(max_series=100))


@given(st.lists(st.lists(st.sampled_from(["", "0", "1", "2", "2.5", "NA"]), max_size=4), max_size=8), st.integers(1, 9))
def test_a_short_row_is_read_as_if_its_last_cells_were_empty(rows, block):
    rows = [[str(START + at), *row] for at, row in enumerate([["1"] * 4, *rows])]
    ragged, padded = (
        "time,a,b,c,d\n" + "".join(",".join(row + [""] * (width - len(row))) + "\n" for row in rows) for width in (0, 5)
    )
    options = {"stream_column": "none", "separator": ","}
    assert read(ragged, block, **options) == read(padded, **options)


def test_a_key_that_a_line_lacks_is_missing():
    file = '{"a": 1.5}\n{"c": 2.5}\n{"a": 1, "b": "2", "c": 3}\n{"b": "4"}\n'
    assert read(file) == {"a": [1.5, None, 1, None], "c": [None, 2.5, 3, None], "b": [None, None, 2, 4]}


PARTS = st.lists(st.sampled_from(["a", "b", ".", "/", "_", " (2)", "\t", " ", "x" * 250]), min_size=1, max_size=3)


@given(*[st.lists(PARTS.map("".join), min_size=1, max_size=6, unique=unique) for unique in (True, False)])
def test_a_column_that_is_no_rival_changes_no_name(labels, headers):
    def names(columns):
        keys = [(label, column) for label in labels for column in columns]
        named = stream_names([f"{label}.{headers[column]}" for label, column in keys])
        return [name for name, (_, column) in zip(named, keys, strict=True) if column == last]

    last = len(headers) - 1
    assert names(colliding_columns(dict(enumerate(headers)), [last], max(map(len, labels)))) == names(
        range(len(headers))
    )
