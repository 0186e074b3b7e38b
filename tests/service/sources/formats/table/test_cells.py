from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.service.sources.formats.table.tables import read, refusal, table_of


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2024-03-05T14:07:09.123456789Z", "2024-03-05 14:07:09.123456"),
        ("2024-03-05 14:07:09,5", "2024-03-05 14:07:09.5"),
        ("2024/3/5 2:07 p.m.", "2024-03-05 14:07"),
        ("Mar 5th, 2024 12:00 AM", "2024-03-05"),
        ("5 March 2024 12pm", "2024-03-05 12:00"),
        ("5. März 2024 14.07", "2024-03-05 14:07"),
        ("5 de marzo de 2024", "2024-03-05"),
        ("05-Mar-24", "2024-03-05"),
        ("2024年3月5日", "2024-03-05"),
        ("Tue, 05 Mar 2024 14:07:09 GMT", "2024-03-05 14:07:09"),
        ("Tue Mar  5 14:07:09 CET 2024", "2024-03-05 13:07:09"),
        ("Tue Mar 05 2024 14:07:09 GMT-0330 (Newfoundland Standard Time)", "2024-03-05 17:37:09"),
        ("2024-03-05 14:07:09 +0100 CET", "2024-03-05 13:07:09"),
        ("05/Mar/2024:14:07:09 -0700", "2024-03-05 21:07:09"),
        ("20240305T140709Z", "2024-03-05 14:07:09"),
        ("2024-03-05 24:00", "2024-03-06"),
        ("2016-12-31 23:59:60", "2016-12-31 23:59:59.999999"),
        ("2024-03", "2024-03-01"),
        ("2024-Q2", "2024-04-01"),
        ("2024", "2024-01-01"),
        ("20240305", "2024-03-05"),
        ("45356,04167", "2024-03-05 01:00"),
        ("1,709,647,629", "2024-03-05 14:07:09"),
        ("1709647629123456789", "2024-03-05 14:07:09.123456"),
    ],
)
def test_a_time_is_read_in_any_spelling(text, utc):
    assert read(f"date;v\n{text};1\n") == {"v": [(datetime.fromisoformat(utc), 1)]}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.234.567", 1234567),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("0,125", 0.125),
        ("\u22121,5 €", -1.5),
        ("($1,200.50)", -1200.5),
        ("12.5-", -12.5),
        ("12.5 %", 12.5),
        ("\uff11\uff12", 12),
        *((text, None) for text in ("", " ", "NaN", "n/a", "NULL", "-", "#N/A", "#DIV/0!", "\\N")),
    ],
)
def test_a_number_is_read_in_any_spelling(text, value):
    assert read(f"a;b\n7;{text}\n8;9\n")["b"] == [value, 9]


def test_further_spellings_of_missing_can_be_given():
    assert read("a\n1\n-999.0\nERR\n", missing=["-999", "err"]) == {"a": [1, None, None]}


def test_a_column_with_no_clue_to_its_decimal_mark_follows_the_others():
    assert read("a;b\n1.234;2,5\n") == {"a": [1234], "b": [2.5]}
    assert read('a,b\n"1,234",2.5\n') == {"a": [1234], "b": [2.5]}


def test_a_point_that_could_part_thousands_is_noted():
    assert read("a\n1.234\n") == {"a": [1.234]}
    assert "decimal" in table_of("a\n1.234\n").notes[-1]


@pytest.mark.parametrize(
    ("rows", "code", "told"),
    [
        ("2024-01-02,1\n2024-01-03,oops", "invalid_value", "line 3: 'oops' in column 'v'"),
        ("2024-01-02,oops\n2024-01-03,1", "invalid_value", "line 2: 'oops'"),
        ("2024-01-02,inf", "invalid_value", "line 2: 'inf'"),
        ("2024-01-02,1e200", "invalid_value", "line 2: '1e200'"),
        ("2024-01-02,5 ms\n2024-01-03,1 s", "invalid_value", "line 3: '1 s' in column 'v' has another unit"),
        ('2024-01-02,1.5\n2024-01-03,"1,5"', "invalid_value", "another decimal mark than line 2: '1.5'"),
        ("2024-01-02,1\n2024-02-30,1", "invalid_time", "line 3: '2024-02-30'"),
        ("soon,1\n2024-01-02,1\n2024-01-03,1", "invalid_time", "line 2: 'soon'"),
        ("2024-01-02,1\n2024-01-03,1\nsoon,1", "invalid_time", "line 4: 'soon'"),
        ("2024-01-02,1\nsome words\n2024-01-03,1", "invalid_time", "line 3: 'some words'"),
        ("2024-01-02,1\n,2", "invalid_time", "line 3 has no time"),
        ("13/01/2024,1\n01/14/2024,1", "invalid_time", "line 3: '01/14/2024'"),
        ("12:00:00,1", "invalid_time", "has no date"),
        ("2024-01-02 10:00 IST,1", "invalid_time", "set tz"),
        ("2024-01-02,24,39", "invalid_file", "line 2: '39' is past"),
        ('2024-01-02,1\n2024-01-03,"2\n2024-01-04,3', "invalid_file", "line 3: a quote"),
        ("", "invalid_file", "no rows"),
    ],
)
def test_a_fault_is_named_with_its_line(rows, code, told):
    assert told in refusal(f"time,v\n{rows}\n", code).detail


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("minutes", [20, 60])
def test_the_hour_that_clocks_repeat_is_read_in_either_order_of_rows(step, minutes):
    times = [datetime(2024, 10, 26, 20) + timedelta(minutes=minutes * count) for count in range(24)][::step]
    local = [time.replace(tzinfo=UTC).astimezone(ZoneInfo("Europe/Berlin")) for time in times]
    file = "stream,time,value\n" + "".join(f"{name},{time:%F %T},1\n" for time in local for name in "ab")
    points = [(time, 1) for time in times]
    assert read(file, rows=5, tz="Europe/Berlin") == {"a": points, "b": points}


def test_a_repeated_hour_in_no_order_is_refused():
    file = "time,v\n" + "".join(f"2024-10-27 02:{minute},1\n" for minute in (40, 20, 40, 10, 20))
    assert "repeat" in refusal(file, "invalid_time", tz="Europe/Berlin").detail


@pytest.mark.parametrize(
    ("header", "options", "micros"),
    [
        ("Time (s)", {}, 250_000_000),
        ("Time (ms)", {}, 250_000),
        ("timestamp_us", {}, 250),
        ("t [\u00b5s]", {}, 250),
        ("Time (ms)", {"precision": "s"}, 250_000_000),
    ],
)
def test_elapsed_times_have_the_unit_of_their_header(header, options, micros):
    start = datetime(1970, 1, 1)
    assert read(f"{header},level\n0,1.5\n250,2.5\n", **options) == {
        "level": [(start, 1.5), (start + timedelta(microseconds=micros), 2.5)]
    }


def test_the_size_of_a_unix_time_outweighs_its_header():
    assert read("time_ms,level\n1700000000,1.5\n") == {"level": [(datetime(2023, 11, 14, 22, 13, 20), 1.5)]}


@pytest.mark.parametrize(("unit", "seconds"), [("ms", 0.25), ("[min]", 15_000), ("Seconds", 250)])
def test_elapsed_times_have_the_unit_under_their_header(unit, seconds):
    [_, (time, _)] = read(f"Time,level\n{unit},Volts\n0,1.5\n250,2.5\n")["level"]
    assert time == datetime(1970, 1, 1) + timedelta(seconds=seconds)


@pytest.mark.parametrize(
    ("header", "tz", "hour", "told"),
    [
        ("Time (UTC),v", "Europe/Berlin", 10, "tz has no effect"),
        ("time_utc,v", "Europe/Berlin", 10, "tz has no effect"),
        ("Time,v\nUTC,V", "Europe/Berlin", 10, "tz has no effect"),
        ("Time (UTC+3),v", "Europe/Berlin", 7, "tz has no effect"),
        ("Time (America/New_York),v", None, 14, "America/New_York"),
        ("Time (Etc/GMT+5),v", None, 15, "Etc/GMT+5"),
        ("Time (CET),v", None, 9, "CET all year"),
        ("Time (CET),v", "Europe/Berlin", 8, "though their header says CET"),
        ("Date/Time,v", None, 10, "are UTC; tz"),
    ],
)
def test_a_zone_in_the_header_is_the_times_own(header, tz, hour, told):
    file = f"{header}\n2026-07-13 10:00,1\n"
    assert read(file, tz=tz) == {"v": [(datetime(2026, 7, 13, hour), 1)]}
    assert told in " ".join(table_of(file, tz=tz).notes)


@pytest.mark.parametrize("options", [{}, {"separator": ","}])
@pytest.mark.parametrize("rows", ["Dec-99,1\nFeb-25,123", "Dec 99,1\nFeb 25,123", "Dec '99,1\nFebruary '25,123"])
def test_months_may_have_years_of_two_digits(rows, options):
    assert read(f"Month,v\n{rows}\n", **options) == {"v": [(datetime(1999, 12, 1), 1), (datetime(2025, 2, 1), 123)]}


@pytest.mark.parametrize(
    "file",
    [
        "Date,v\n13-Jan,1\n14-Jan,2\n",
        "Month,v\n13-Jan,1\n14-Jan,2\n",
        "Date,v\nJan-25,1\nFeb-25,2\n",
        "Month,v\n01/25,1\n02/25,2\n",
        "13-Jan,1\n14-Jan,2\n",
    ],
)
def test_a_date_that_may_have_no_year_is_refused_as_that(file):
    assert "has no year" in refusal(file, "invalid_time").detail
    assert list(read(file, time_column="none").values()) == [[1, 2]]


def test_names_that_start_like_months_stay_names():
    assert read("sensor,v\nout 1,5\nset 1,6\n") == {"out 1": [5], "set 1": [6]}
