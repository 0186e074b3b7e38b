from datetime import datetime

import pytest

from tests.service.sources.formats.table.tables import read, refusal


@pytest.mark.parametrize(
    ("header", "first", "second", "times"),
    [
        ("YEAR,MO,DY,HR", "2025,1,13,0", "2025,1,14,1", "2025-01-13T00 2025-01-14T01"),
        ("HR,DY,MO,YEAR", "0.0,13.0,1.0,2025.0", "1.0,14.0,1.0,2025.0", "2025-01-13T00 2025-01-14T01"),
        ("YEAR,DOY", "2024,1", "2024,366", "2024-01-01 2024-12-31"),
        ("Year,Day,hhmm", "2025,32,30", "2025,32,1430", "2025-02-01T00:30 2025-02-01T14:30"),
        ("Year,DOY,Time", "2025,2,10:00", "2025,2,10:30", "2025-01-02T10 2025-01-02T10:30"),
        ("Year,Quarter", "2025,1", "2025,2", "2025-01-01 2025-04-01"),
        ("#yr,mo,dy,hr,mn", "2026,01,13,10,00", "2026,01,13,10,10", "2026-01-13T10 2026-01-13T10:10"),
        ("#YY,MM,DD,hh,mm", "2026,01,13,10,00", "2026,01,13,09,50", "2026-01-13T10 2026-01-13T09:50"),
        ("Year,Month,Day,Hour,Min", "2026,1,13,10,0", "2026,1,13,10,30", "2026-01-13T10 2026-01-13T10:30"),
        ("Year,Month,Day,Hr,Min", "2026,1,13,10,5", "2026,1,13,11,5", "2026-01-13T10:05 2026-01-13T11:05"),
        ("Day,Mon,Year,Hr,Min,Sec", "3,Feb,2026,1,5,0", "3,Feb,2026,1,5,9", "2026-02-03T01:05 2026-02-03T01:05:09"),
        ("Date,Hour", "2026-01-13,1", "2026-01-13,24", "2026-01-13T01 2026-01-14"),
        ("Date,Hour,Minute", "13.01.2026,1,5", "14.01.2026,2,0", "2026-01-13T01:05 2026-01-14T02"),
        ("Date,HR", "20260113,1", "20260113,2", "2026-01-13T01 2026-01-13T02"),
        ("Date,Hour", "2026-01-13 00:00:00,0100", "2026-01-13 00:00:00,0200", "2026-01-13T01 2026-01-13T02"),
    ],
)
def test_the_parts_of_a_time_are_joined(header, first, second, times):
    points = list(zip(map(datetime.fromisoformat, times.split()), [5.5, 6.5], strict=True))
    assert read(f"{header},v\n{first},5.5\n{second},6.5\n") == {"v": points}


@pytest.mark.parametrize(
    ("file", "series"),
    [
        ("Year,Month,Day,Min,Max\n2026,1,13,2,8\n2026,1,14,3,9\n", ["Min", "Max"]),
        ("Year,Month,Day,Hour,Min,Max\n2026,1,13,5,2,8\n2026,1,13,6,3,9\n", ["Min", "Max"]),
        ("Year,Month,Day,Hour,mm,v\n2026,1,13,5,0,8\n2026,1,13,6,0,9\n", ["mm", "v"]),
        ("Year,mm,Jul\n2025,3,40\n2026,4,50\n", ["mm", "Jul"]),
        ("xx,yy,mm\n1,1,1\n2,1,2\n", ["xx", "yy", "mm"]),
        ("Year,Month,v\n2025,Jan,1\n2025,Feb,2\n", ["v"]),
        ("Year,mm\n2025,3\n2026,4\n", ["mm"]),
        ("Date,HR,Steps\n2026-01-13,58,900\n2026-01-14,55,800\n", ["HR", "Steps"]),
        ("Date,HR,Steps\n2026-01-13,110,900\n2026-01-14,125,800\n", ["HR", "Steps"]),
        ("Date,Hours,Pay\n2026-01-13,8,90\n2026-01-14,7,80\n", ["Hours", "Pay"]),
        ("time,hour,v\n2026-01-13 10:30,10,5\n2026-01-13 11:30,11,6\n", ["hour", "v"]),
    ],
)
def test_readings_with_headers_like_parts_of_a_time_stay_series(file, series):
    assert list(read(file)) == series


@pytest.mark.parametrize(
    ("file", "choice", "time"),
    [
        ("Date,Hr,v\n2026-01-13,8,5\n2026-01-14,7,6\n", "Date+Hr", "2026-01-13T08"),
        ("Year,Week,v\n2026,2,5\n2026,3,6\n", "Year+Week", "2026-01-05"),
        ("Year,Day,v\n2026,2,5\n2026,3,6\n", "Year+Day", "2026-01-02"),
        ("time,a,time,v\n2026-01-13,1,2026-02-01,5\n", "3", "2026-02-01"),
    ],
)
def test_a_doubtful_time_is_asked_for_and_the_answer_settles_it(file, choice, time):
    asked = refusal(file, "ambiguous_file").extra
    assert asked["option"] == "time_column"
    assert choice in asked["choices"]
    assert read(file, time_column=choice)["v"][0] == (datetime.fromisoformat(time), 5)


def test_a_header_that_two_columns_have_chooses_neither():
    file = "time,a,time,b\n2026-01-13,1,2026-02-01,5\n"
    assert refusal(file, "ambiguous_file", time_column="time").extra["choices"] == ["1", "3"]


def test_an_unknown_part_is_asked_about_and_can_be_joined():
    file = "Date,Slot,v\n" + "".join(f"2026-01-{day},{hour},5.5\n" for day in (13, 14) for hour in (1, 2))
    assert "time_column" in refusal(file, "ambiguous_file").detail
    assert read(file, time_column="Date+Slot")["v"][1] == (datetime(2026, 1, 13, 2), 5.5)


@pytest.mark.parametrize(
    "file",
    [
        "Year,DOY,v\n2025,366,1\n",
        "Date,Hour,v\n2026-01-13,1,1\n2026-01-13,25,1\n",
        "Date,Hour,v\n2026-01-13,1,1\n2026-01-13,,1\n",
        "Date,Hour,v\n2026-01-13,10.25,1\n2026-01-13,10.50,1\n",
    ],
)
def test_a_part_that_is_no_time_is_refused(file):
    refusal(file, "invalid_time")


def test_a_date_and_a_time_in_digits_can_be_joined():
    series = read("Date,Time,v\n20260113,143005,5\n", time_column="Date+Time")
    assert series == {"v": [(datetime(2026, 1, 13, 14, 30, 5), 5)]}
