import io

import pytest

from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.reader import read_table
from service.sources.formats.table.source import ReaderConfig
from tests.service.sources.formats.table.tables import read, refusal, table_of

MILD = [5.1, 6.3, 5.8, 7.2, 6.6, 5.4, 6.9, 7.7, 6.1, 5.5]
CODES = [-999, -9999.0, -9.99, -99.9, -999.25, -6999, -200, -127, 999.9, 9999, 65535, 1e20]
CODES += [-7777, -9900, -273.15, 3276.7, -1e34, -999.900024, -3.402823e38, -4999, -333.3, -500, 7777, 888.8, 9990]
WIDE = [2 + step**2 for step in range(40)]


def column(values, header="v"):
    return "".join(f"{cell}\n" for cell in (header, *values))


@pytest.mark.parametrize("code", CODES)
def test_a_code_that_repeats_far_from_the_rest_is_skipped_and_the_note_says_how_to_keep_it(code):
    file = column([code, *MILD, code])
    assert read(file) == {"v": [None, *MILD, None]}
    cure = table_of(file).notes[-1].partition("set missing to ")[2].strip("'.")
    assert read(file, missing=[cure]) == {"v": [code, *MILD, code]}


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([*MILD, -999], -999),
        ([*MILD, -200], -200),
        ([*MILD, -1, -1], -1),
        ([*MILD, 99, 99], 99),
        ([*WIDE, -200, -200], -200),
        ([*WIDE, -444, -444], -444),
        ([*MILD, 85, 85], 85),
        ([*MILD, -40, -40], -40),
        ([*MILD, -6.1, -3000, -3000], -3000),
    ],
)
def test_a_doubtful_code_is_asked_about_and_either_answer_holds(values, code):
    asked = refusal(column(values), "ambiguous_file").extra
    assert asked["option"] == "missing"
    skip, keep = asked["choices"]
    assert read(column(values), missing=[skip]) == {"v": [None if value == code else value for value in values]}
    assert read(column(values), missing=[keep]) == {"v": values}


@pytest.mark.parametrize(
    "values",
    [
        [-215, -200, -200, -180, -150],
        [-200, -200, -200, -197, -180, -120, 40],
        [-200, -200, -196.2, -195.8, -196.1, -195.9],
        [998.2, 999.9, 999.9, 1003.1],
        [999.9, 999.9, 985.1, 986.0, 984.7],
        [0, 0, 0, *MILD],
        [30_000, 30_000, *MILD],
        [-1, -1, 0, 1, 0, 1],
        [-1, -1, -1],
        [65535] * 3,
        [*MILD, 100, 100, 1023, 1023],
        [0.4, 0.4, 0.4, *(value + 900 for value in MILD)],
        [-0.02, -0.02, *(value + 900 for value in MILD)],
        [*MILD, -444],
        [0.1, 0.3, 0.2, 0.5, 1875, 1875],
    ],
)
def test_readings_that_look_like_codes_stay(values):
    assert read(column(values)) == {"v": values}


def test_a_full_load_in_per_cent_stays():
    assert read(column([*MILD, 99, 99], "gpu [%]")) == {"gpu [%]": [*MILD, 99, 99]}


def test_codes_in_other_columns_settle_a_doubt_whichever_column_is_chosen():
    file = "a,b,c\n" + "".join(f"{value},{value},{value}\n" for value in WIDE) + "-200,-200,-200\n"
    assert read(file, column=["b"]) == {"b": [*WIDE, None]}
    buoy = "WDIR,WSPD,VIS\n" + "".join(f"{value * 30},{value},99.0\n" for value in MILD) + "999,99.0,99.0\n" * 2
    assert [points[-1] for points in read(buoy).values()] == [None] * 3


def test_two_codes_do_not_hide_each_other():
    assert read(column([-9999, -999, *MILD, -999, -9999, 9999, 9999]))["v"] == [None] * 2 + MILD + [None] * 4


def test_each_stream_of_a_long_table_is_judged_alone():
    rows = [("cold", value) for value in (*MILD, -200, -200)] + [("grid", value) for value in (-230, -200, -200, -170)]
    series = read(column([f"{name},{value}" for name, value in rows], "sensor,value"))
    assert series == {"cold": [*MILD, None, None], "grid": [-230, -200, -200, -170]}


def test_an_export_keeps_what_was_stored():
    rows = [f"a,2024-01-{day:02}T00:00:00Z,{value}" for day, value in enumerate([*MILD, -999, -999], 1)]
    assert read(column(rows, "stream,time,value"))["a"][-1][1] == -999


def test_a_doubt_does_not_end_a_pipe():
    table = read_table(io.BytesIO(column([*MILD, -127]).encode()), TableOptions(), ReaderConfig(live=True))
    assert "Kept -127" in table.notes[-1]
