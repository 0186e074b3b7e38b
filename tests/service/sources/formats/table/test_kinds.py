"""Further tools' and agencies' layouts. Each file is a header, and a row that is written for each of `TIMES`."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.service.sources.formats.table.tables import read, refusal, table_of, unix

HOURS = [datetime(2024, 1, 31, 20) + timedelta(hours=hour) for hour in range(8)]
DAYS = [datetime(2023, 12, 28) + timedelta(days=day) for day in range(8)]
MONTHS = [datetime(2022 + month // 12, month % 12 + 1, 1) for month in range(8, 16)]
YEARS = [datetime(year, 1, 1) for year in range(2010, 2018)]
A = [5.5, 6.25, 5.75, 7.5, 6.5, 8.25, 7.75, 9.5]
B = [value + 40 for value in A]


def rows(top, row, times=HOURS, ahead=0):
    """`t` is the local time, `u` the Unix time, `n` the row's number, and `a` and `b` are readings."""
    fields = [
        {"t": time + timedelta(hours=ahead), "u": unix(time), "n": n, "a": a, "b": b, "odd": n % 2}
        for n, (time, a, b) in enumerate(zip(times, A, B, strict=True), 1)
    ]
    return top + "".join(row.format(**each) + "\n" for each in fields)


def points(values, times=HOURS):
    return list(zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("top", "row", "times"),
    [
        ("TIMESTAMP_START,TIMESTAMP_END,a\n", "{t:%Y%m%d%H%M},{t:%Y%m%d%H}30,{a}", HOURS),
        ("NUM_POSTE;AAAAMMJJHH;a\n", "75114001;{t:%Y%m%d%H};{a}", HOURS),
        ("time,a\n", "{t:%Y%m%d%H},{a}", HOURS),
        ("STAID, SOUID,    DATE,   a, Q_TG\n", "  162,100522,{t:%Y%m%d},  {a},    0", DAYS),
        ("# STN,YYYYMMDD,   HH,    a\n#\n", "  260,{t:%Y%m%d},   {t.hour},  {a}", HOURS),
        ("stn;Termin;a\n", "BER;{t:%Y%m%d%H%M};{a}", HOURS),
        (",a,RF\n", "{t:%Y%m},{a},0.22", MONTHS),
        ("MSN,YYYYMM,a\n", "CLETPUS,{t:%Y%m},{a}", MONTHS),
        ("Periode;a\n", "{t:%Y%m};{a}", MONTHS),
        ("DATAFLOW,LAST UPDATE,TIME_PERIOD,a\n", "X,17/05/24 23:00:00,{t:%Y},{a}", YEARS),
        ("REF_DATE,GEO,a\n", "{t:%Y},Canada,{a}", YEARS),
        ("Year,a\n", "{t:%Y}.0000,{a}", YEARS),
        ("week,a\n", "{t:%G-W%V},{a}", [datetime(2023, 12, 4) + timedelta(weeks=week) for week in range(8)]),
        ("Data;Ora;a\n", "{t:%d/%m/%Y};{t:%H.%M.%S};{a}", HOURS),
        ("Datum;Zeit;a\n", "{t:%d.%m.%Y};{t:%H.%M};{a}", HOURS),
        ("Date,Time,a\n", "{t:%Y%m%d},{t:%H%M%S},{a}", HOURS),
        ("Date,Time,a\n", "{t:%Y%m%d},{t:%H:%M:%S},{a}", HOURS),
        ("Giornata,Orario,a\n", "{t:%Y%m%d},{t:%H:%M},{a}", HOURS),
        ("Date Time AM/PM a\n", "{t:%m/%d/%Y %I:%M:%S %p} {a}", HOURS),
        ("AN,MS,JR,HE,a\n", "{t.year},{t.month},{t.day},{t.hour},{a}", HOURS),
        ("年,月,日,時,a\n", "{t.year},{t.month},{t.day},{t.hour},{a}", HOURS),
        ("No,year,month,day,hour,a,cbwd\n", "{n},{t.year},{t.month},{t.day},{t.hour},{a},NW", HOURS),
        ("clock,a,ns\n", "{u},{a},23296", HOURS),
        ("k,a\n", "{u},{a}", HOURS),
        ("Datum,a\n", "{t:%d%m%Y},{a}", DAYS),
        ("date,a\n", "{t:%Y%j},{a}", DAYS),
        ("Date,Time (sec),a\n", "{t:%F},{t:%T},{a}", HOURS),
        ("Julian,a\n", "{t:%Y%j},{a}", DAYS),
        ("Sums from midnight CET\ndate,a\n", "{t:%F},{a}", DAYS),
        ("<DTYYYYMMDD>,<TIME>,a\n", "{t:%Y%m%d},{t.hour}0000,{a}", HOURS),
        ("year,period,a\n", "{t:%Y,M%m},{a}", MONTHS),
        ("Date/Time (LST),Time (LST),a\n", "{t:%F %R},{t:%R},{a}", HOURS),
        ("Date Local,Time Local,Date GMT,Time GMT,a\n", "{t:%F},01:00,{t:%F,%R},{a}", HOURS),
        ("realtime_start,realtime_end,date,a\n", "2024-06-01,2024-06-01,{t:%F},{a}", DAYS),
        ("MTU,a\n", "{t:%d.%m.%Y %R} - {t:%d.%m.%Y %H}:59,{a}", HOURS),
        ("procs --memory-- --timestamp--\n r a b UTC\n", " 1 {a} {b} {t:%F %T}", HOURS),
        ("Datum von;Datum bis;a\n", "{t:%d.%m.%Y %R};{t:%d.%m.%Y %H}:15;{a}", HOURS),
        ("DATE,START TIME,END TIME,a\n", "{t:%F,%R},{t:%H}:59,{a}", HOURS),
        ("HourDK;HourUTC;a\n", "{t:%F %H}:59;{t:%F %R};{a}", HOURS),
        ("Data;Hora UTC;a\n", "{t:%Y/%m/%d;%H%M} UTC;{a}", HOURS),
        ("Date,Hours,a\n", "{t:%F,%H} - 2{odd},{a}", HOURS),
        ("Date,Time,a\n", "{t:%F,%R}-{t:%H}:59,{a}", HOURS),
        ("Datum;Uhrzeit;a\n", "{t:%d.%m.%Y;%H.%M} Uhr;{a}", HOURS),
        ("Dia;Mes;Ano;Hora;a\n", "{t:%d;%m;%Y;%H};{a}", HOURS),
        ("MESS_DATUM;a\n", "{t:%Y%m%d%H:%M};{a}", HOURS),
        ("k,a\n", "{t:%Y%m%d%H%M%S}Z,{a}", HOURS),
        ("time,a\n", "{t:%Y%m%d%H%M%S}000,{a}", HOURS),
        ("when,a\n", "[{t:%d/%b/%Y:%T} +0000],{a}", HOURS),
        ("时间,a\n", "{t:%Y年%m月%d日 %H时%M分},{a}", HOURS),
        ("Date Time,a\n", "{t:%m/%d/%Y %I:%M:%S %p} - {t:%I}:59:00 {t:%p},{a}", HOURS),
        ("   a   b\n\n", "{u}: {a} {b}", HOURS),
        ("#Fields: date time b a\n", "{t:%F %T} {b} {a}", HOURS),
        ("time,a,b\nheight,10,80\n", "{t:%F %T},{a},{b}", HOURS),
        ("DATE TIME,OBS DATE,a\n", "{t:%Y%m%d %H%M},{t:%Y%m%d %H%M},{a}", HOURS),
        ("@timestamp,a\n", '"{t:%b %d, %Y @ %T}.000",{a}', HOURS),
        ("# time a b\n", "{u} {a} {b}", HOURS),
        ("#Date       Time        a     b\n", "{t:%F %T}  {a}  {b}", HOURS),
        ("Local time,Time UTC,a\n", "{t:%F} 00:00,{t:%F %R},{a}", HOURS),
        ("Test Time (min),a\n", "{n},{a}", [datetime(1970, 1, 1, 0, minute) for minute in range(1, 9)]),
    ],
)
def test_times_are_found(top, row, times):
    [found] = [each for name, each in read(rows(top, row, times)).items() if name.rpartition(".")[2] in ("a", "BER")]
    assert found == points(A, times)


@pytest.mark.parametrize(
    ("top", "row", "start"),
    [
        ("Uhr,a\n", "{t:%T},{a}", "2024-01-31"),
        ("08:00:01 PM  CPU  a  b\n", "{t:%I:%M:%S %p}  all  {a}  {b}", "2024-01-31"),
        ("when,a\n", "{t:%b %d %T},{a}", "2024-01-31"),
        ("x,a\n", "{t:%m/%d %R},{a}", "2024-01-31"),
        ("Date,Time,a\n", "{t:%d-%b},{t:%R},{a}", "2024-01-31"),
    ],
)
def test_times_with_no_date_or_no_year_are_refused_and_the_advice_completes_them(top, row, start):
    file = rows(top, row)
    assert "set start_date" in refusal(file, "invalid_time").detail
    assert read(file, start_date=start)["a"] == points(A)


def test_a_start_date_runs_into_the_next_year_and_refuses_what_it_cannot_place():
    assert read(rows("Date,a\n", "{t:%d/%m},{a}", DAYS), start_date="2023-12-28") == {"a": points(A, DAYS)}
    refusal(rows("Date,a\n", "{t:%d/%m},{a}", DAYS), "invalid_option", start_date="2023-11-28")
    refusal(rows("Time,a\n", "{t:%T},{a}", HOURS[::-1]), "invalid_time", start_date="2024-02-01")


@pytest.mark.parametrize(
    ("file", "times"),
    [
        (rows("", "{t.year};{t.month};{a}", MONTHS), MONTHS),
        (rows("", "{t.year},{t:%j},{t.hour}00,{a}"), HOURS),
        (rows("date,a\n", "{t:%d%m%y},{a}", DAYS), DAYS),
        ("k,a\n" + "".join(f"{unix(time) + at**2},{A[at]}\n" for at, time in enumerate(HOURS)), None),
    ],
)
def test_a_column_that_may_be_times_is_asked_about(file, times):
    asked = refusal(file, "ambiguous_file").extra
    [found] = read(file, **{asked["option"]: asked["choices"][0]}).values()
    assert found == points(A, times or [time + timedelta(seconds=at**2) for at, time in enumerate(HOURS)])


def test_a_column_like_times_that_cannot_be_read_is_refused():
    assert "is not a time" in refusal(rows("half,a\n", "{t:%Y}-S1,{a}", YEARS), "invalid_time").detail


@pytest.mark.parametrize(
    ("top", "row", "ahead"),
    [
        ('"(PDH-CSV 4.0) (W. Europe Standard Time)(-60)","a"\n', '"{t:%m/%d/%Y %T}.000","{a}"', 1),
        ("agency_cd\tdatetime\ttz_cd\ta\n5s\t20d\t6s\t14n\n", "USGS\t{t:%F %R}\tCST\t{a}", -6),
        ("time,timezone,a\n", "{t:%F %R},Asia/Kolkata,{a}", 5.5),
        ("time,a,utc_offset\n", "{t:%F %R},{a},-03:30", -3.5),
        ("time,a,UTC offset\n", "{t:%F %R},{a},-5", -5),
        ("time,tz,a\n", "{t:%F %R},+0900,{a}", 9),
        ("Time (CET/CEST),a\n", "{t:%F %R},{a}", 1),
        ("Time (+02:00),a\n", "{t:%F %R},{a}", 2),
        ("time_utc-5,a\n", "{t:%F %R},{a}", -5),
        ("Time (UTC\u221205:00),a\n", "{t:%F %R},{a}", -5),
        ("TimeCET,a\n", "{t:%F %R},{a}", 1),
        ("# All times are UTC+10\ntime,a\n", "{t:%F %R},{a}", 10),
        ("time,offset,a\n", "{t:%F %R},+01:00,{a}", 1),
        ("time,utc_offset_minutes,a\n", "{t:%F %R},330,{a}", 5.5),
        ("Time Europe/Berlin (+02:00),a\n", "{t:%F %R},{a}", 1),
        ("time_pst,a\n", "{t:%F %R},{a}", -8),
        ("Date Time Zone a\n", "{t:%F %R} PST {a}", -8),
        ("DATE (MM/DD/YYYY),HST,a\n", "{t:%m/%d/%Y,%R},{a}", -10),
        ("Logger 7 (UTC+2)\ntime,a\n", "{t:%F %R},{a}", 2),
        ("# Hourly means, Asia/Tokyo\n# Exported 2024-02-02 10:00 UTC\ntime,a\n", "{t:%F %R},{a}", 9),
        ("Day-ahead prices CET/CEST\n\ntime,a\n", "{t:%F %R},{a}", 1),
        ("Exported 2024-02-02 10:00:00 EST by KNMI (est)\ntime,a\n", "{t:%F %R},{a}", 0),
        ("Time series (TEMP) as CSV\ntime,a\n", "{t:%F %R},{a}", 0),
        ("Waktu (WIB),a\n", "{t:%F %R},{a}", 7),
        ("time,a\n", "{t:%F %R} WITA,{a}", 8),
        ("Time (ISO),a\n", "{t:%F %R},{a}", 0),
        ("# Time zone: Europe/Berlin\ntime,a\n", "{t:%F %R},{a}", 1),
        ("Logger,7\nTimezone,UTC+02:00\n\ntime,a\n", "{t:%F %R},{a}", 2),
        ("All times are in EST.\ntime,a\n", "{t:%F %R},{a}", -5),
        (
            "latitude,longitude,utc_offset_seconds,timezone\n52.5,13.4,3600,Europe/Berlin\n\ntime,a\n",
            "{t:%FT%R},{a}",
            1,
        ),
        (
            "Source,Location ID,Latitude,Time Zone,Local Time Zone,Elevation\nNSRDB,1,39.7,-7,-7,1820\n"
            "Year,Month,Day,Hour,Minute,a\n",
            "{t.year},{t.month},{t.day},{t.hour},0,{a}",
            -7,
        ),
    ],
)
def test_a_zone_outside_the_times_is_applied(top, row, ahead):
    assert read(rows(top, row, ahead=ahead)) == {"a": points(A)}


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("Time (CST),a\n", "{t:%F %R},{a}"),
        ("Time (COT),a\n", "{t:%F %R},{a}"),
        ("Time GMT 06:00,a\n", "{t:%F %R},{a}"),
        ("Time (Central Standard Time),a\n", "{t:%F %R},{a}"),
        ("time,tz,a\n", "{t:%F %R},CST,{a}"),
        ("Time (HNC),a\n", "{t:%F %R},{a}"),
        ("time_pkt,a\n", "{t:%F %R},{a}"),
        ("Karachi (PKT)\ntime,a\n", "{t:%F %R},{a}"),
        ("Time HNC,a\n", "{t:%F %R},{a}"),
        ("Hourly load, CST\ntime,a\n", "{t:%F %R},{a}"),
        ("Hourly load (Central Time)\ntime,a\n", "{t:%F %R},{a}"),
        ("Logger set to UTC-6\nServer in Europe/Berlin\ntime,a\n", "{t:%F %R},{a}"),
        ("Time zone: Central Standard Time\ntime,a\n", "{t:%F %R},{a}"),
    ],
)
def test_a_zone_that_is_not_known_is_asked_for(top, row):
    file = rows(top, row, ahead=-6)
    with pytest.raises(Exception, match="set tz to"):
        table_of(file)
    assert read(file, tz="America/Chicago") == {"a": points(A)}


@pytest.mark.parametrize(
    ("top", "first", "second", "names"),
    [
        ("date,state,fips,cases\n", "{t:%F %R},Ohio,39,{a}", "{t:%F %R},Utah,49,{b}", ["Ohio.cases", "Utah.cases"]),
        ("Entity,Code,time,v\n", "Chad,TCD,{u},{a}", "World,,{u},{b}", ["Chad", "World"]),
        ("time,geo,unit,v,flag\n", "{u},AT,EUR,{a},p", "{u},AT,PC,{b},", ["EUR", "PC"]),
        ("timestamp,index,name,v\n", "{u},0,T4,{a}", "{u},1,T4,{b}", ["0.T4", "1.T4"]),
        ("# hostname;timestamp;CPU;v\n", "h;{u};-1;{a}", "h;{u};0;{b}", ["h.-1", "h.0"]),
        ("STATIONS_ID;MESS_DATUM;v;eor\n", "44;{t:%Y%m%d%H};{a};eor", "73;{t:%Y%m%d%H};{b};eor", ["44", "73"]),
        ("site_no,time,v,v_cd\n", "0164,{u},{a},P", "0165,{u},{b},A", ["0164", "0165"]),
        ("time,host,mode,v\n", "{u},h,user,{a}", "{u},h,system,{b}", ["h.user", "h.system"]),
        ("time,Messstelle,v,Status\n", "{u},Nord,{a},ok{odd}", "{u},Süd,{b},ok", ["Nord", "Süd"]),
    ],
)
def test_the_series_of_a_long_table_are_kept_apart(top, first, second, names):
    expected = dict(zip(names, (points(A), points(B)), strict=True))
    assert read(rows(top, f"{first}\n{second}")) == expected
    assert read(rows(top, first) + rows("", second)) == expected


def test_several_keys_make_one_name_and_any_of_them_chooses():
    cells = [(geo, sex, name) for geo, name in (("AT", "Austria"), ("BE", "Belgium")) for sex in "FM"]
    file = rows("geo,Name of it,sex,time,v\n", "\n".join(f"{geo},{name},{sex},{{u}},{{a}}" for geo, sex, name in cells))
    assert read(file) == {name: points(A) for name in ("AT.F", "AT.M", "BE.F", "BE.M")}
    assert list(read(file, column=["F"])) == ["AT.F", "BE.F"]
    assert list(read(file, column=["belgium"])) == ["BE.F", "BE.M"]


def test_keys_are_found_where_the_streams_have_no_time_in_common():
    cells = [(host, field) for host in "ab" for field in "xy"]
    file = rows("time,host,_field,v\n", "\n".join(f"{{u}}.{at},{h},{f},{{a}}" for at, (h, f) in enumerate(cells)))
    assert list(read(file)) == ["a.x", "a.y", "b.x", "b.y"]


def test_a_key_is_found_that_varies_only_far_into_the_file():
    lines = [
        f"{land},k{kind},{1_700_000_000 + time},1.5\n" for land in "pq" for kind in range(150) for time in range(80)
    ]
    assert len(table_of("land,kind,time,v\n" + "".join(lines)).series) == 300


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Throttled", "No Yes"),
        ("Door", "open closed"),
        ("v_cd", "A P"),
        ("errorMessage", "timeout refused"),
        ("x", "Mon Tue"),
    ],
)
def test_flags_and_messages_are_no_keys(header, cells):
    lines = [f"{unix(time)},{A[at]},{cells.split()[at % 2]}\n" for at, time in enumerate(HOURS)]
    assert read(f"time,a,{header}\n" + "".join(lines)) == {"a": points(A)}


@pytest.mark.parametrize(("header", "choice"), [("label", "label"), ("Kühlraum", "Kühlraum")])
def test_text_that_may_be_a_key_is_asked_about(header, choice):
    file = rows(f"time,{header},v\n", "{u},p{odd},{a}")
    assert refusal(file, "ambiguous_file").extra["choices"][0] == choice
    assert list(read(file, stream_column=choice)) == ["p1", "p0"]


def test_a_depth_that_tells_rows_apart_is_asked_about():
    file = rows("time,depth,v\n", "{u},0.5,{a}\n{u},1.5,{b}")
    assert refusal(file, "ambiguous_file").extra["choices"][0] == "depth"
    assert read(file, stream_column="depth") == {"0.5": points(A), "1.5": points(B)}


@pytest.mark.parametrize(
    ("top", "row", "choice", "series"),
    [
        ("time,rack,slot,v\n", "{u},1,1,{a}\n{u},1,2,{b}\n{u},2,1,{b}", "rack+slot", ["1.1", "1.2", "2.1"]),
        ("time,serial,v\n", "{u},71,{a}\n{u}.5,72,{b}", "serial", ["71", "72"]),
    ],
)
def test_numbers_that_may_be_keys_are_asked_about_and_the_first_answer_parts_them(top, row, choice, series):
    assert refusal(rows(top, row), "ambiguous_file").extra["choices"][0] == choice
    found = read(rows(top, row), stream_column=choice)
    assert (list(found), found[series[0]]) == (series, points(A))


def test_streams_of_text_are_left_out_of_a_long_table():
    file = rows("entity_id,state,last_changed\n", "door,on,{u}\nlamp,off,{u}\nhall,{a},{u}")
    assert read(file) == {"hall": points(A)}
    assert "Left out as not numbers: 'door' and 'lamp'." in table_of(file).notes
    assert "no numbers" in refusal(file, "invalid_value", column=["door"]).detail


@pytest.mark.parametrize("header", ["Record", "seq", "Sample No", "reading_id", "messageId", "Scan"])
def test_counters_and_ids_are_no_series_unless_chosen(header):
    file = rows(f"time,{header},a\n", "{u},70{n},{a}")
    assert read(file) == {"a": points(A)}
    assert list(read(file, column=[header])) == [header]


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ('"time","a"\n', '"{n}",{t:%F %T},{a}'),
        ('"a" "b"\n', '"{t:%F %T}" {a} {b}'),
        ("From;To;Height\n1961-01-01 00:00;2024-01-01 00:00;73\n\nDatum;Tid (UTC);a;;Notes:\n", "{t:%F;%T};{a}"),
        ('"CDID","a"\n"Release date","17-01-2024"\n', "{t:%F %T},{a}"),
        ("gain,offset\n2,0.5\n\ntime,a\n", "{u},{a}"),
        ("[Settings]\nRate,1\nStart,2024-01-31 20:00\nChannel,Time\nRange,10\n[Data]\nStamp,a\n", "{t:%F %T},{a}"),
        ("Model,DL9\nSerial,12345\nInterval,3600\nTime,a,b\ns,V,V\n", "{u},{a},{b}"),
    ],
)
def test_the_header_is_found_under_settings_or_one_cell_short(top, row):
    assert read(rows(top, row))["a"] == points(A)


def across(top, form, times, *leads):
    lines = [top + ",".join(map(form.format, times))]
    return "\n".join(lines + [lead + ",".join(map(str, values)) for lead, values in zip(leads, (A, B), strict=True)])


@pytest.mark.parametrize(
    ("file", "times", "names"),
    [
        (
            across("Province/State,Country/Region,Lat,", "{:%m/%d/%y}", DAYS, ",Chad,15.4,", "Bali,Chad,8.1,"),
            DAYS,
            ["Chad", "Bali.Chad"],
        ),
        (
            across("Series Name,Country Name,", "{0:%Y} [YR{0:%Y}]", YEARS, "GDP,Chad,", "GDP,Peru,"),
            YEARS,
            ["GDP.Chad", "GDP.Peru"],
        ),
        (across("Area Code,Area,", "Y{:%Y}", YEARS, "2,Chad,", "3,Peru,"), YEARS, ["Chad", "Peru"]),
        (across(",", "{:%Y-%m}", MONTHS, "Sales,", "Costs,"), MONTHS, ["Sales", "Costs"]),
        (across("meter,", "{:%F}", DAYS, "17,", "18,"), DAYS, ["17", "18"]),
        (
            across("unit;geo\\TIME,", "{:%Y} ", YEARS, "I15;AT,", "I15;BE,")
            .replace("5.5", "5.5 p", 1)
            .replace(",", "\t")
            .replace(";", ","),
            YEARS,
            ["I15,AT", "I15,BE"],
        ),
    ],
)
def test_times_across_the_columns_are_read(file, times, names):
    assert read(file) == dict(zip(names, (points(A, times), points(B, times)), strict=True))


def test_months_or_hours_across_the_columns_continue_each_row():
    months = (
        "Means\nYear,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,J-D\n2023" + ",.5" * 13 + "\n2024,1" + ",***" * 12
    )
    assert read(months)["value"][11:14] == [
        (datetime(2023, 12, 1), 0.5),
        (datetime(2024, 1, 1), 1),
        (datetime(2024, 2, 1), None),
    ]
    assert list(read(months, column=["Jan"])) == ["Jan"]
    hours = "Date,08:00,16:00,24:00\n2024-01-31,1,2,3\n"
    assert read(hours) == {"value": [(datetime(2024, 1, 31) + timedelta(hours=8 * n), n) for n in (1, 2, 3)]}


def test_sensors_numbered_like_years_stay_columns():
    assert list(read(rows("time,2001,2002,2003\n", "{t:%F %T},{a},{b},1"))) == ["2001", "2002", "2003"]


UNIX = list(map(unix, HOURS))
ISO = [time.replace(tzinfo=UTC).isoformat() for time in HOURS]


def pairs(first, second):
    return list(map(list, zip(first, second, strict=True)))


NESTED = {
    "Prometheus": lambda both: {
        "status": "success",
        "data": {"result": [{"metric": {"job": "x", "cpu": n}, "values": pairs(UNIX, map(str, v))} for n, v in both]},
    },
    "CloudWatch": lambda both: {
        "MetricDataResults": [
            {"Id": f"m{len(n)}", "Label": n, "Timestamps": ISO, "Values": v, "StatusCode": "Complete"} for n, v in both
        ],
        "Messages": [],
    },
    "Graphite": lambda both: [{"target": n, "datapoints": pairs(v, UNIX)} for n, v in both],
    "InfluxDB": lambda both: {
        "results": [
            {
                "statement_id": 0,
                "series": [{"tags": {"k": n}, "columns": ["time", "mean"], "values": pairs(ISO, v)} for n, v in both],
            }
        ]
    },
    "OpenTSDB": lambda both: [{"metric": n, "tags": {}, "dps": dict(zip(UNIX, v, strict=True))} for n, v in both],
    "Open-Meteo": lambda both: {
        "latitude": 52.5,
        "hourly_units": {"time": "iso8601"},
        "hourly": {"time": ISO, **dict(both)},
    },
    "Azure": lambda both: {
        "cost": 59,
        "timespan": f"{ISO[0]}/{ISO[-1]}",
        "value": [
            {"name": {"value": n}, "timeseries": [{"data": [{"timeStamp": t, "average": x} for t, x in pairs(ISO, v)]}]}
            for n, v in both
        ],
    },
    "ThingSpeak": lambda both: {
        "channel": {"id": 9, "latitude": "0.0", "created_at": ISO[0]},
        "feeds": [{"created_at": t, "entry_id": at, **{n: str(v[at]) for n, v in both}} for at, t in enumerate(ISO)],
    },
    "Home Assistant": lambda both: [
        [{"entity_id": n, "state": str(x), "last_changed": t} for t, x in pairs(ISO, v)] for n, v in both
    ],
    "World Bank": lambda both: [
        {"page": 1, "total": 16},
        [{"country": n, "date": t, "value": x} for n, v in both for t, x in pairs(ISO, v)],
    ],
    "lists by name": lambda both: {n: pairs([time * 1000 for time in UNIX], v) for n, v in both},
    "pandas, by column": lambda both: {n: dict(zip(ISO, v, strict=True)) for n, v in both},
    "labels that are numbers": lambda both: {
        "result": [{"metric": {"quantile": f"0.{len(n)}", "k": n}, "values": pairs(UNIX, v)} for n, v in both]
    },
    "one list of times": lambda both: {"labels": ISO, "datasets": [{"label": n, "data": v} for n, v in both]},
    "x and y": lambda both: [{"name": n, "data": [{"x": t, "y": y} for t, y in pairs(UNIX, v)]} for n, v in both],
    "intervals": lambda both: [
        {"name": n, "points": [{"from": t, "to": t, "value": y} for t, y in pairs(ISO, v)]} for n, v in both
    ],
    "one key at two levels": lambda both: [
        {"key": n, "buckets": [{"time": t, "key": "k", "value": y} for t, y in pairs(ISO, v)]} for n, v in both
    ],
    "pandas, split": lambda both: {"columns": list(dict(both)), "index": ISO, "data": pairs(A, B)},
    "readings by time": lambda both: [
        {"time": t, "readings": [{"sensor": n, "value": v[at]} for n, v in both]} for at, t in enumerate(ISO)
    ],
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("tool", NESTED)
def test_series_nested_in_json_are_read(tool, indent):
    file = json.dumps(NESTED[tool]([("in", A), ("out", B)]), indent=indent)
    assert list(read(file).values()) == [points(A), points(B)]
    assert list(read(file, column=["out"]).values()) == [points(B)]


@pytest.mark.parametrize(
    "document", [{"meta": {"start": UNIX[0], "step": 60}, "data": pairs(A, B)}, {"start": ISO[0], "values": A}]
)
def test_nested_values_whose_times_are_not_written_are_refused(document):
    assert "write the series as lines" in refusal(json.dumps(document), "invalid_file").detail


def test_nested_series_with_no_labels_are_kept_apart():
    file = json.dumps({"data": [{"values": pairs(UNIX, values)} for values in (A, B)]})
    assert read(file) == {"1": points(A), "2": points(B)}


@pytest.mark.parametrize(
    "document",
    [
        {"frames": [{"data": {"values": [UNIX, A]}}]},
        {"jsonrpc": "2.0", "id": 1, "result": [{"clock": str(time), "value": a} for time, a in pairs(UNIX, A)]},
        {"took": 3, "buckets": [{"key_as_string": time, "avg": {"value": a}} for time, a in pairs(ISO, A)]},
    ],
)
def test_the_numbers_around_a_nested_series_are_not_taken_for_it(document):
    assert list(read(json.dumps(document)).values()) == [points(A)]


def test_columns_of_words_between_tabs_are_not_parted_at_their_spaces():
    assert read(rows("time\tnote\ta\n", "{u}\tall is well at 5\t{a}")) == {"a": points(A)}


@pytest.mark.parametrize(
    ("top", "row", "series"),
    [
        ("lap,duration,a\n", "{odd},00:0{odd}:1{n},{a}", ["lap", "a"]),
        ("mac,a\n", "00:11:22:33:44:1{n},{a}", ["a"]),
        ("time,tx,tz\n", "{t:%F %T},{odd},{n}", ["tx", "tz"]),
        ("x value,y value\n", "{a},{b}", ["x value", "y value"]),
        ("country,a\n", "land {n},{a}", ["a"]),
    ],
)
def test_columns_that_only_resemble_times_zones_or_keys_stay_as_they_are(top, row, series):
    assert list(read(rows(top, row))) == series


def test_each_line_of_json_may_hold_a_series():
    lines = [
        {"metric": {"__name__": "up", "job": job}, "values": v, "timestamps": UNIX} for job, v in (("a", A), ("b", B))
    ]
    assert read("\n".join(map(json.dumps, lines))) == {"up.a": points(A), "up.b": points(B)}


def test_a_list_within_a_reading_stays_left_out():
    lines = [{"time": time, "a": value, "disks": [{"used": 1}, {"used": 2}]} for time, value in pairs(UNIX, A)]
    assert read("\n".join(map(json.dumps, lines))) == {"a": points(A)}


@pytest.mark.parametrize(
    "written", ["Flow\u202frate", "Flow  rate\u200b", "Flow\u3000rate", '"Flow\nrate"', "\uff26low rate"]
)
def test_a_name_is_matched_whatever_its_spaces(written):
    assert list(read(f"time,{written},b\n1,5,6\n", column=["Flow rate"]).values()) == [
        [(datetime(1970, 1, 1, 0, 0, 1), 5)]
    ]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("时间,温度,湿度", "gbk"),
        ("時間,溫度,濕度", "big5"),
        ("日時,気温(℃),湿度", "cp932"),
        ("日時,温度,湿度", "euc_jp"),
        ("시간,온도,습도", "cp949"),
        ("Время,Температура,Влажность", "koi8-r"),
        ("Время,Температура,Влажность", "cp1251"),
        ("Czas,Wilgotność,Ciśnienie", "cp1250"),
        ("Zeit,Größe,Temp °C", "cp850"),
    ],
)
def test_an_encoding_is_asked_for_by_name_or_told_by_the_chosen_column(header, encoding):
    file, names = rows(header + "\n", "{t:%F %R},{a},{b}").encode(encoding), header.split(",")[1:]
    choices = refusal(file, "ambiguous_file").extra["choices"]
    assert names in [list(read(file, encoding=choice)) for choice in choices[:8]]  # those that the message lists
    assert read(file, column=names[:1]) == {names[0]: points(A)}


def test_dates_are_read_in_an_encoding_that_no_name_depends_on():
    assert read(rows("time,a\n", "{t:%Y年%m月%d日 %R},{a}").encode("cp932")) == {"a": points(A)}


def test_a_second_column_of_timestamps_is_no_series_but_other_large_numbers_are():
    file = rows("time,unix,sales to date,cpu time\n", "{t:%F %R},{u},{n}000,{u}")
    assert list(read(file)) == ["sales to date", "cpu time"]


def test_digits_with_a_short_year_are_not_taken_for_unix_times():
    file = rows("time,a\n", "{t:%y%m%d%H%M%S},{a}")
    assert "ymd" in refusal(file, "ambiguous_file").extra["choices"]
    assert read(file, date_order="ymd") == {"a": points(A)}


def test_four_digits_after_a_date_are_its_time_of_day_unless_they_are_a_few_ids():
    times = [datetime(2024, 1, 31) + timedelta(minutes=30 * step) for step in range(24)]
    assert read("date,tid,a\n" + "".join(f"{t:%F,%H%M},1.5\n" for t in times)) == {"a": points([1.5] * 24, times)}
    plants = rows("date,plant,a\n", "{t:%F},0010,{a}\n{t:%F},0020,{b}", DAYS)
    assert read(plants, stream_column="plant") == {"0010": points(A, DAYS), "0020": points(B, DAYS)}
    assert refusal(plants, "ambiguous_file").extra["option"] == "stream_column"


def test_an_offset_after_the_minutes_is_not_taken_for_the_end_of_a_span():
    assert read(rows("time,a\n", "{t:%F %R}-05:00,{a}", ahead=-5)) == {"a": points(A)}


@pytest.mark.parametrize(
    ("file", "advice"),
    [
        (rows("time,a\nhours since 2024-01-31,K\n", "{n},{a}"), "a date of its own"),
        (rows("time,a\n", "{t:%F %R},{a}") + rows("time,b\n", "{t:%F %R},{b}"), "a file of its own"),
        (rows("MESS_DATUM,a\n", "{t:%Y%m%d%H},{a}") + "NaN,5\n", "line 10"),
    ],
)
def test_times_that_would_be_misplaced_or_dropped_are_refused(file, advice):
    assert advice in refusal(file, "invalid_time").detail


@pytest.mark.parametrize("form", ["%Y%m", "%b-%y"])
def test_months_across_the_columns_may_be_digits_or_have_short_years(form):
    lines = [["store", *(f"{month:{form}}" for month in MONTHS)], ["p", *A], ["q", *B]]
    file = "".join(",".join(map(str, line)) + "\n" for line in lines)
    assert read(file) == {"p": points(A, MONTHS), "q": points(B, MONTHS)}


def test_numbered_hours_may_run_across_the_columns():
    file = f"Date,{','.join(f'H{hour:02}' for hour in range(24))}\n2024-01-31,{','.join(map(str, A * 3))}\n"
    assert read(file) == {"value": points(A * 3, [datetime(2024, 1, 31, hour) for hour in range(24)])}


def test_no_break_spaces_neither_part_a_stream_nor_join_a_padded_header():
    file = rows("time,sensor,v\n", "{u},cold room,{a}").replace(" ", "\xa0", 1)
    assert read(file) == {"cold room": points(A)}
    assert read(rows("time\xa0\xa0a\xa0b\n", "{u}  {a} {b}")) == {"a": points(A), "b": points(B)}


def test_a_total_under_times_across_the_columns_is_left_out_unless_chosen():
    file = (
        "Sales (UTC+1)\n"
        + across("store,", "{:%F %R}", HOURS, "p,", "Max,")
        + "\nTotal"
        + ",1" * 8
        + "\nMean"
        + ",2" * 8
    )
    times = [time - timedelta(hours=1) for time in HOURS]
    assert read(file) == {"p": points(A, times), "Max": points(B, times)}
    assert "Left out as a summary of the others: row 'Total'." in table_of(file).notes
    assert read(file, column=["total"]) == {"Total": points([1] * 8, times)}


@pytest.mark.parametrize("between", ["# pump 2\n", "\n\n", "# pump 2\ntime,a\n", "time,a\n"])
def test_a_table_under_another_is_refused_but_one_that_goes_on_is_read(between):
    first = rows("# pump 1\ntime,a\n", "{u},{a}")
    stacked = first + rows(between, "{u}.5,{b}")
    assert "another table starts here" in refusal(stacked, "invalid_file").detail
    assert len(read(stacked, stream_column="none")["a"]) == 16
    assert read(first + rows(between, "{u},{a}", DAYS)) == {"a": points(A) + points(A, DAYS)}


@pytest.mark.parametrize(("top", "other"), [("# Sensor: A\ntime,a\n", "# Sensor: B\n"), ("# time,a\n", "# time,b\n")])
def test_a_table_under_another_title_is_refused_whatever_its_times(top, other):
    first = rows(top, "{u},{a}", DAYS)
    assert "another table starts here" in refusal(first + rows(other, "{u},{b}"), "invalid_file").detail
    assert read(first + rows(top, "{u},{a}")) == {"a": points(A, DAYS) + points(A)}


def test_the_streams_of_a_long_table_may_stand_under_comments():
    file = rows("time,sensor,v\n", "{u},p,{a}") + rows("# the other\n", "{u},q,{b}")
    assert read(file) == {"p": points(A), "q": points(B)}


@pytest.mark.parametrize("in_turn", [True, False])
@pytest.mark.parametrize(
    ("top", "one", "other", "choice"),
    [("time,mode,v\n", "user", "system", "mode"), ("time,rack,v\n", 0, 1, "rack"), ("", 17, 4, "2")],
)
def test_what_may_part_streams_that_share_no_times_is_asked_about(top, one, other, choice, in_turn):
    first, second = f"{{t:%F %R}},{one},{{a}}", f"{{t:%F %H}}:01,{other},{{b}}"
    file = rows(top, f"{first}\n{second}") if in_turn else rows(top, first) + rows("", second)
    assert refusal(file, "ambiguous_file").extra["choices"][0] == choice
    assert read(file, stream_column=choice)[str(one)] == points(A)


def test_a_mode_that_changes_now_and_then_is_no_key():
    file = rows("time,mode,step,v\n", "{u},eco,1,{a}", DAYS) + rows("", "{u},boost,2,{b}")
    assert read(file)["v"] == points(A, DAYS) + points(B)


def test_a_count_that_goes_with_another_reading_is_no_key():
    counts = [int(digit) for digit in "2132402231224312" * 4]
    lines = [f"{unix(HOURS[0]) + at},{count},{1400 * count + at % 7}\n" for at, count in enumerate(counts)]
    assert list(read("time,packets,bytes\n" + "".join(lines))) == ["packets", "bytes"]
