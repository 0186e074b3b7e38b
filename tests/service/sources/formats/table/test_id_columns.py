import random

import pytest

from tests.service.sources.formats.table.tables import read, refusal

START = 1_700_000_000


def file_of(header, rows):
    return f"{header}\n" + "".join(",".join(map(str, (START + time, *cells))) + "\n" for time, *cells in rows)


def values(file, **options):
    return {name: [value for _, value in points] for name, points in read(file, **options).items()}


TOGETHER = [(0, 1, 20), (0, 2, 80), (60, 1, 21), (60, 2, 81)]
IN_TURN = [(time, 1 + time % 2, 20.5 + time) for time in range(6)]


@pytest.mark.parametrize("header", ["sensor,value", "device,value", "probe,temp", "Channel No,temp"])
def test_numbers_under_a_header_like_sensor_name_the_streams(header):
    assert values(file_of(f"time,{header}", TOGETHER)) == {"1": [20, 21], "2": [80, 81]}


def test_they_do_so_beside_a_value_whatever_the_times():
    assert list(read(file_of("time,sensor,value", IN_TURN))) == ["1", "2"]
    assert list(read(file_of("time,sensor,value", TOGETHER[:1]))) == ["1"]


@pytest.mark.parametrize("sites", [["x"], [5, 6]])
def test_they_do_so_together_with_another_key(sites):
    file = file_of("time,site,probe,temp", [(time, site, *cells) for time, *cells in TOGETHER for site in sites])
    assert values(file) == {
        f"{site}.{probe}": temps for site in sites for probe, temps in ((1, [20, 21]), (2, [80, 81]))
    }


def test_they_do_so_in_a_file_that_has_one_sensor_after_another():
    rows = [(time, sensor, 0.5) for sensor in (7, 8) for time in range(25_000)]
    assert list(read(file_of("time,sensor,temp", rows))) == ["7", "8"]


@pytest.mark.parametrize(
    ("header", "rows", "choice", "series"),
    [
        ("shelf,temp", TOGETHER, "shelf", ["1", "2"]),
        ("sensor,value", TOGETHER[:2], "sensor", ["1", "2"]),
        ("sensor,temp", IN_TURN, "sensor", ["1", "2"]),
        ("device,temp", [(0, 7, 1), (1, 7, 2), (2, 9, 3), (3, 7, 4)], "device", ["7", "9"]),
    ],
)
def test_numbers_that_may_name_streams_are_asked_about(header, rows, choice, series):
    file = file_of(f"time,{header}", rows)
    asked = refusal(file, "ambiguous_file").extra
    assert (asked["option"], asked["choices"][0]) == ("stream_column", choice)
    assert list(read(file, stream_column=choice)) == series
    assert header.rpartition(",")[2] in read(file, stream_column="none")


@pytest.mark.parametrize("rows_a_second", [1, 2, 10])
@pytest.mark.parametrize("levels", [2, 10, 1000])
def test_whole_readings_stay_wide(rows_a_second, levels):
    draw = random.Random(0)
    rows = [(row // rows_a_second, draw.randrange(levels), draw.randrange(levels)) for row in range(200)]
    assert list(read(file_of("time,sensor,other", rows))) == ["sensor", "other"]


@pytest.mark.parametrize("header", ["stream,value", "sensor_id,v", "probe,temp"])
def test_a_number_chooses_a_stream_before_a_column(header):
    file = file_of(f"time,{header}", TOGETHER)
    assert values(file, column=["1"]) == {"1": [20, 21]}
    assert values(file, column=["2"]) == {"2": [80, 81]}
    assert "'1' or '2'" in refusal(file, "invalid_option", column=["3"]).detail


def test_readings_that_never_come_again_stay_wide_beside_a_value():
    assert list(read(file_of("time,meter,value", [(row, 1000 + row, 5) for row in range(20)]))) == ["meter", "value"]


def test_ids_may_end_in_a_zero_decimal_but_not_be_left_out():
    rows = [(time, float(sensor), value) for time, sensor, value in TOGETHER]
    assert values(file_of("time,sensor,value", rows)) == {"1.0": [20, 21], "2.0": [80, 81]}
    assert "line 10" in refusal(file_of("time,sensor,value", [*TOGETHER * 2, (90, "", 1)]), "invalid_name").detail


def test_readings_that_each_have_their_own_row_stay_wide():
    rows = [row for time in range(5) for row in ((time, 1, ""), (time, "", 7))]
    assert list(read(file_of("time,a,b", rows))) == ["a", "b"]
