import io
from datetime import datetime

import openpyxl
import pytest

from service.config.stream import checked_name
from tests.service.sources.formats.table.tables import read, refusal, table_of

ONE, TWO = datetime(2024, 1, 1), datetime(2024, 1, 2)
A = [(ONE, 5), (TWO, 6)]


@pytest.mark.parametrize(
    ("file", "series"),
    [
        ("5\n6\n", {"value": [5, 6]}),
        ('a\n5\n""\n\n6\n', {"a": [5, None, 6]}),
        ("Closing price\n5,5\n6,25\n", {"Closing price": [5.5, 6.25]}),
        ("Closing price\n5\n6\n", {"Closing price": [5, 6]}),
        ("a,b\n1,5\n2,6\n3,7\n", {"a": [1, 2, 3], "b": [5, 6, 7]}),
        ("a,b\n1,\n2\n", {"a": [1, 2]}),
        ("  a    b\n 1.5   5\n 2.5  16\n", {"a": [1.5, 2.5], "b": [5, 16]}),
        (",0\n0,5\n1,6\n", {"0": [5, 6]}),
        ("0,5.5\n1,6.5\n2,7.5\n", {"value": [5.5, 6.5, 7.5]}),
        ("#,a\n1,5\n2,6\nTotal,11\n", {"a": [5, 6]}),
        ('"Plot Title: 1"\n"#","Date Time, GMT-05:30",a,End\n1,2023-12-31 18:30,5,\n2,2024-01-01 18:30,6,\n', {"a": A}),
        ("Time (UTC+1),a\n2024-01-01 01:00,5\n2024-01-02 00:00Z,unavailable\n", {"a": [(ONE, 5), (TWO, None)]}),
        ("# time,a\n2024-01-01,5\n2024-01-02,6\n", {"a": A}),
        ("time,a\nUTC,°C\n2024-01-01,5\n2024-01-02,6\n", {"a": A}),
        ("Date,101\n2024-01-01,5\n2024-01-02,6\n", {"101": A}),
        ("Year,Month,Day,a\n2024,1,1,5\n2024,1,2,6\n", {"a": A}),
        ("year,month,day,hour,a\n2024,1,1,0,5\n2024,1,2,0,6\n", {"a": A}),
        ("a,created_at\n5,1704067200\n6,1704153600\n", {"a": A}),
        ("Date,Time,a\n45292,0,5\n45293,0.25,6\n", {"a": [(ONE, 5), (TWO.replace(hour=6), 6)]}),
        ('{"a": 1.234, "b": "1,5"}\n', {"a": [1.234], "b": [1.5]}),
        ("1704067200,5\n1704153600,6\n", {"value": A}),
        ('time,a,note\n2024-01-01,5,"door; open\nagain"\n2024-01-02,6,\n', {"a": A}),
        ("time,response time\n2024-01-01,5\n2024-01-02,6\n", {"response time": A}),
        ("time,sensor_id,v\n2024-01-01,7,5\n2024-01-02,7,6\n", {"7": A}),
        ("x,2024-01-01,5\ny,2024-01-01,1\nx,2024-01-02,6\n", {"x": A, "y": [(ONE, 1)]}),
        (
            "time,host,metric,v\n2024-01-01,a,x,1\n2024-01-01,a,y,2\n2024-01-01,b,x,3\n",
            {"a.x": [(ONE, 1)], "a.y": [(ONE, 2)], "b.x": [(ONE, 3)]},
        ),
        ("sensor,lo,hi\n#1,1,2\nNA,3,4\n", {"#1.lo": [1], "#1.hi": [2], "NA.lo": [3], "NA.hi": [4]}),
        ('5\nnull\n{"value": 6}\n{"values": [7, NaN]}\n', {"value": [5, None, 6, 7, None]}),
        ('{"a": {"b": 1}}\n{"c": 2, "ok": true}\n', {"a.b": [1, None], "c": [None, 2]}),
        ('[\n {"time": "2024-01-01", "a": 5},\n {"time": 1704153600, "a": 6}\n]\n', {"a": A}),
    ],
)
def test_the_layout_is_found(file, series):
    assert read(file) == series


@pytest.mark.parametrize(
    ("file", "option", "choice", "series"),
    [
        ("date,a\n01/01/2024,5\n02/01/2024,6\n", "date_order", "dmy", {"a": A}),
        ("date,a\n24-01-01,5\n24-01-02,6\n", "date_order", "ymd", {"a": A}),
        ('a\n"1,234"\n999\n', "decimal", ".", {"a": [1234, 999]}),
        ("a;b\n1.234;5\n", "decimal", ",", {"a": [1234], "b": [5]}),
        ("1,5\n2,25\n", "separator", "none", {"value": [1.5, 2.25]}),
        ("Temp, inside\n5,5\n6\n", "separator", "none", {"Temp, inside": [5.5, 6]}),
        ("1 234\n2 345\n", "separator", "none", {"value": [1234, 2345]}),
        ("from,to,a\n2023-01-01,2024-01-01,5\n2023-01-02,2024-01-02,6\n", "time_column", "to", {"a": A}),
        ("time,a\n45292,5\n45293,6\n", "time_numbers", "serial", {"a": A}),
        (
            "45292;5\n45293;6\n45294;7\n",
            "time_column",
            "none",
            {"column 1": [45292, 45293, 45294], "column 2": [5, 6, 7]},
        ),
        ("fridge,v\nx,1\ny,2\nx,3\ny,4\n", "stream_column", "fridge", {"x": [1, 3], "y": [2, 4]}),
        ("when,7\n2024-01-01,5\n2024-01-02,6\n", "header", "true", {"7": A}),
        ("Цена\n1\n".encode("cp1251"), "encoding", "cp1251", {"Цена": [1]}),
        ("Počet\n1\n".encode("cp1250"), "encoding", "cp1250", {"Počet": [1]}),
        ("温度\n1\n".encode("cp932"), "encoding", "cp932", {"温度": [1]}),
    ],
)
def test_what_is_ambiguous_is_asked_and_the_answer_settles_it(file, option, choice, series):
    document = refusal(file, "ambiguous_file").document()
    assert document["option"] == option
    assert option in document["detail"]
    assert choice in document["choices"]
    assert read(file, **{option: choice}) == series


def test_a_code_page_that_changes_no_name_is_not_asked_for():
    assert list(read("Température °C;Größe;note\n1;2;crème\n".encode("cp1252"))) == ["Température °C", "Größe"]


def test_series_are_chosen_by_header_number_or_stream():
    assert read("a,B,c\n1,2,oops\n3,4,5\n", column=["b", "1"]) == {"B": [2, 4], "a": [1, 3]}
    assert read("stream,value\nx,1\ny,2\n", column=["y"]) == {"y": [2]}
    assert read("stream,a,b\nx,1,2\ny,3,4\n", column=["b"]) == {"x.b": [2], "y.b": [4]}
    assert "'a' or 'b'" in refusal("a,b\n1,2\n", "invalid_option", column=["c"]).detail


def test_what_is_left_out_is_noted():
    notes = " ".join(table_of("A title\nindex,a,who,b\n0,5,x,\n1,6,y,\nMade by a logger\n").notes)
    for told in ("titles", "index: column 'index'", "not numbers: column 'who'", "empty: column 'b'", "Made by"):
        assert told in notes


def test_names_are_made_valid_without_collisions_and_whatever_their_order():
    labels = ["m/s", "m_s", "m\ts", "x" * 300, "x" * 301]
    series = read("stream,value\n" + "".join(f'"{label}",{at}\n' for at, label in enumerate(labels)))
    assert series == read("stream,value\n" + "".join(f'"{label}",{at}\n' for at, label in [*enumerate(labels)][::-1]))
    assert [checked_name(name) for name in series][:3] == ["m_s (2)", "m_s", "m s"]
    assert len(series) == 5


def test_an_export_reads_back_as_the_same_names():
    names = ["=1+1", "+a", "-5", "@b", "'c", "# d", " e ", "7", "2024-01-01", "Total", "stream", "null", "a;1;2"]
    rows = "".join(f"""{"'" * (name[0] in "=+-@")}{name},2024-01-01T00:00:00Z,1.234\n""" for name in names)
    assert read("stream,time,value\n" + rows) == {name: [(ONE, 1.234)] for name in names}


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_a_workbook_is_read_from_its_one_sheet_with_numbers():
    rows = [["Freezer"], [], [None, "Date", "a"], [None, ONE, 5], [None, TWO, 6.125]]
    assert read(workbook(About=[["Read me"]], Data=rows)) == {"a": [(ONE, 5), (TWO, 6.125)]}


def test_one_of_several_sheets_must_be_chosen():
    file = workbook(First=[["a"], [1]], Second=[["b"], [2]])
    assert refusal(file, "ambiguous_file").extra == {"option": "sheet", "choices": ["First", "Second"]}
    assert read(file, sheet="second") == {"b": [2]}
    refusal(file[:-100], "invalid_file")


@pytest.mark.parametrize(
    ("file", "options", "series", "named"),
    [
        ("time,fridge,freezer\n2024-01-01,5,\n", {}, ["fridge"], True),
        ("time,fridge,freezer\n2024-01-01,NaN,5\n", {}, ["freezer"], True),
        ("time,fridge,freezer\n2024-01-01,5,\n", {"column": ["fridge"]}, ["fridge"], True),
        ("time,sensor,lo,hi\n2024-01-01,x,5,\n", {}, ["x.lo"], True),
        ("time,a,a\n2024-01-01,,5\n", {}, ["a (2)"], True),
        ("time,a,a\n2024-01-01,4,5\n", {"column": ["3"]}, ["a (2)"], True),
        ("2024-01-01,,5\n", {}, ["column 3"], True),
        ("2024-01-01,5,NaN\n", {}, ["column 2"], True),
        ('{"a": 5, "b": null}\n', {}, ["a"], True),
        ("index,a\n0,\n1,\n", {}, ["a"], False),
        ("2024-01-01,5,\n", {}, ["value"], False),
        ("time,a,\n2024-01-01,5,\n", {}, ["a"], False),
        ("time,a,Remarks,Checked by\n2024-01-01,5,,\n", {}, ["a"], False),
        ("time,sensor,value,quality flag\n2024-01-01,x,5,\n", {}, ["x"], True),
    ],
)
def test_names_follow_the_header_and_not_which_columns_are_empty(file, options, series, named):
    table = table_of(file, **options)
    assert (table.series, table.named) == (series, named)


TOA5 = (
    '"TOA5","Roof","CR1000","1234","CR1000.Std.32","CPU:x.CR1","123","Table1"\n'
    '"TIMESTAMP","RECORD","a","b"\n"TS","RN",{}\n"","","Min","Avg"\n'
    '"2024-01-01 00:00:00",71,5,1\n"2024-01-02 00:00:00",72,6,"NAN"\n'
)


@pytest.mark.parametrize(
    "file",
    [
        "Time,a,b\ns,Volts,Amps\n0,5,2\n1,6,2\n",
        "time,a,b\n,Celsius,Celsius\n2024-01-01,5,2\n2024-01-02,6,2\n",
        "time,a,b\nlocal,furlongs,firkins\n2024-01-01,5,2\n2024-01-02,6,2\n",
        "Year,a,b\n-,-,-\n2024,5,2\n2025,6,2\n",
        "a,b\nVolts,Volts\n5,2\n6,4\n",
        "Rig,North\n\na,b\nDeg C,kN\n5,2\n6,4\n",
        "#YY MM DD hh mm a b\n#yr mo dy hr mn degT m/s\n2024 01 01 00 00 5 1\n2024 01 02 00 00 6 1\n",
        TOA5.format('"Volts","Deg C"'),
        TOA5.format('"furlongs","firkins"'),
    ],
)
def test_rows_of_units_are_passed_over(file):
    series = read(file)
    assert list(series) == ["a", "b"]
    assert [point[1] if isinstance(point, tuple) else point for point in series["a"]] == [5, 6]


@pytest.mark.parametrize("above", ["", "Device,PSU\n\n", "Bench test\n"])
def test_units_are_the_header_where_there_is_no_other(above):
    assert read(f"{above}Volts,Amps\n1,2\n3,4\n") == {"Volts": [1, 3], "Amps": [2, 4]}


def test_a_first_row_of_faults_is_neither_header_nor_units():
    assert "line 2" in refusal("in,out\nERR,ERR\n1,2\n3,4\n", "invalid_value").detail
    assert "line 2" in refusal("time,v\n2024-13,ERR\n2024-01-01,2\n2024-01-02,2\n", "invalid_time").detail
