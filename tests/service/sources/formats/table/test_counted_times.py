"""Times that are counted: from an epoch, in weeks, or in seconds and periods from a date."""

from datetime import datetime, timedelta

import pytest

from tests.service.sources.formats.table.tables import read, refusal, unix

START = datetime(2024, 1, 31)
TIMES = [START + timedelta(hours=6 * step) for step in range(8)]
COUNTS = {  # of 31 January 2024, as each program gives it, and of six hours
    "julian": (2460340.5, 0.25, "JD"),
    "mjd": (60340.0, 0.25, "MJD"),
    "matlab": (739282.0, 0.25, "datenum"),
    "dotnet": (638422560000000000, 216 * 10**9, "Ticks"),
    "filetime": (133511328000000000, 216 * 10**9, "FileTime"),
    "labview": (3789504000, 21_600, "LabVIEW time (s)"),
    "ntp": (3915648000, 21_600, "NTP"),
}


def file_of(header, cells):
    return f"{header},v\n" + "".join(f"{cell},{at}.5\n" for at, cell in enumerate(cells))


def series(times):
    return {"v": [(time, at + 0.5) for at, time in enumerate(times)]}


@pytest.mark.parametrize("epoch", COUNTS)
def test_an_epoch_is_read_if_the_header_names_it_and_is_offered_otherwise(epoch):
    first, step, header = COUNTS[epoch]
    cells = [first + step * at for at in range(8)]
    assert read(file_of(header, cells)) == series(TIMES)
    assert epoch in refusal(file_of("time", cells), "ambiguous_file").extra["choices"]
    assert read(file_of("time", cells), time_numbers=epoch) == series(TIMES)


def test_julian_dates_are_never_dropped_for_the_time_of_arrival():
    cells = [2460340.5 + at / 4 for at in range(8)]
    assert read(file_of("date", cells)) == series(TIMES)
    assert refusal(file_of("x", cells), "ambiguous_file").extra["choices"] == ["x", "none"]


@pytest.mark.parametrize(("header", "form"), [("YEARWEEK", "%G%V"), ("year_week", "%G-%V"), ("date", "%G%V.0")])
def test_a_year_and_a_week_in_one_cell(header, form):
    weeks = [datetime(2023, 12, 18) + timedelta(weeks=week) for week in range(8)]
    assert read(file_of(header, [f"{week:{form}}" for week in weeks])) == series(weeks)


@pytest.mark.parametrize(
    ("header", "first", "unit", "size"),
    [
        ("SETTLEMENT_PERIOD", 1, 1800, 20),
        ("Period", 1, 900, 200),
        ("Period", 1, 3600, 60),
        ("Interval (5 min)", 0, 300, 20),
        ("Seconds", 0, 1, 90),
        ("Time (s)", 0, 1, 90),
        ("minutes since midnight", 0, 60, 90),
    ],
)
@pytest.mark.parametrize("form", ["%F", "%Y%m%d"])
def test_a_count_beside_a_date_is_added_to_it(header, first, unit, size, form):
    times = [START + timedelta(seconds=unit * step) for step in range(size)]
    file = file_of(f"Date,{header}", [f"{time:{form}},{unix(time) % 86_400 // unit + first}" for time in times])
    assert read(file) == read(file, time_column=f"Date+{header}") == series(times)


def test_periods_run_evenly_through_the_day_when_the_clocks_go_back():
    cells = [f"2024-10-{day},{period + 1}" for day, size in ((27, 50), (28, 48)) for period in range(size)]
    file = file_of("Date,Settlement Period", cells)
    assert "set tz" in refusal(file, "invalid_time").detail
    times = [datetime(2024, 10, 26, 23) + timedelta(minutes=30 * step) for step in range(98)]
    assert read(file, tz="Europe/London") == series(times)


def test_periods_that_outrun_the_length_taken_from_the_first_rows_are_refused():
    cells = [f"2024-01-31,{period + 1},site {site}" for period in range(48) for site in range(13)]
    assert "Period (15 min)" in refusal(file_of("Date,Period,site", cells), "invalid_time", tz="Europe/London").detail
    assert read(file_of("Date,Period (30 min),site", cells))["site 0"][-1][0] == START + timedelta(hours=23.5)


def test_periods_under_an_unknown_header_are_asked_about():
    file = file_of("Date,k", [f"2024-01-31,{period + 1}" for period in range(48)])
    choice = refusal(file, "ambiguous_file").extra["choices"][0]
    assert read(file, time_column=choice) == series([START + timedelta(minutes=30 * step) for step in range(48)])


def test_durations_beside_a_date_stay_readings():
    cells = [f"2024-01-31,{seconds}" for seconds in (31, 12, 45, 40, 7, 52)]
    assert list(read(file_of("Date,Seconds", cells))) == ["Seconds", "v"]
