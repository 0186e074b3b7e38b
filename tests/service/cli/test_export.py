import csv
import gzip
import json

import numpy as np
import pytest

VALUES = [0.1 + 0.2, -0.0, 5e-324, -1e150, 1.234, 1.234, 123456789.12345679]
TIMES = ["0001-01-01", "1969-12-31T23:59:59.999999Z", "2024-01-01", *["2024-01-02"] * 4]


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "tsv", "json", "csv.gz"])
@pytest.mark.parametrize("starts", [["plain"], ["=1+1", "'=1", '-a,"b";é ', "'tis"]])
def test_an_export_reads_back_bit_for_bit(run, client, name, tmp_path, suffix, starts):
    names, file = [start + name for start in starts], tmp_path / f"out.{suffix}"
    for each in names:
        client.send(each, VALUES, TIMES)
    before = client.history(names[0])
    run("export", "--output", file, "--", *names)
    for each in names:
        client.delete(each)
    run("send", file)
    for each in names:
        times, values = client.history(each)
        assert (times.tolist(), values.tobytes()) == (before.times.tolist(), np.array(VALUES).tobytes())


@pytest.mark.parametrize("sign", "=+-@")
def test_a_name_like_a_formula_stays_text(run, client, name, sign):
    client.send(sign + name, -1.5, "2024-01-01")
    rows = list(csv.reader(run("export", "--", sign + name).out.splitlines()))
    assert rows == [["stream", "time", "value"], [f"'{sign}{name}", "2024-01-01T00:00:00Z", "-1.5"]]


def test_the_range_is_half_open(run, client, name):
    client.send(name, [1, 2, 3], ["2024-01-01", "2024-01-02", "2024-01-03"])
    out = run("export", name, "--from", "2024-01-02", "--to", "2024-01-03", "--format", "jsonl").out
    assert json.loads(out) == {"stream": name, "time": "2024-01-02T00:00:00Z", "value": 2}


def test_a_failed_export_leaves_the_old_file(run, client, name, tmp_path):
    (file := tmp_path / "out.csv").write_text("old")
    client.send(name, 1)
    assert "unheard-of" in run("export", name, "unheard-of", "--output", file, status=1).err
    assert (file.read_text(), list(tmp_path.iterdir())) == ("old", [file])
    assert "cannot write" in run("export", name, "--output", tmp_path / "no" / "out.csv", status=1).err


def test_a_closed_pipe_is_quiet(start, client, name):
    client.send(name, np.zeros(20_000))
    process = start("export", name)
    assert process.stdout.readline() == "stream,time,value\n"
    process.stdout.close()
    assert process.stderr.read() == ""
    assert process.wait(30) != 0


def test_csv_is_not_written_under_a_workbook_s_name(run, client, name, tmp_path):
    client.send(name, [1])
    assert ".csv" in run("export", name, "--output", tmp_path / "out.xlsx", status=1).err
    assert not list(tmp_path.iterdir())


def test_a_file_holds_what_its_ending_says(run, client, name, tmp_path):
    client.send(name, [1, 2], ["2024-01-01", "2024-01-02"])

    def exported(ending, *flags):
        run("export", name, "--output", file := tmp_path / f"out.{ending}", *flags)
        return file.read_bytes()

    assert gzip.decompress(exported("csv.gz")) == exported("csv")
    assert gzip.decompress(exported("JSONL.GZ")) == exported("jsonl")
    assert exported("tsv") == exported("csv").replace(b",", b"\t")
    assert json.loads(exported("json")) == list(map(json.loads, exported("jsonl").splitlines()))
    assert json.loads(exported("json", "--from", "2025-01-01")) == []
    assert ".gz" in run("export", name, "--output", tmp_path / "out.zip", status=1).err


@pytest.mark.parametrize(
    ("flags", "values"),
    [
        ("--from 20260114", [3, 4]),
        ("--to 2026", [1]),
        ("--from 2026-01 --to 202602", [2, 3]),
        ("--from 202601132330", [2, 3, 4]),
        ("--from 2026-01-14 --tz Europe/Berlin", [2, 3, 4]),
        ("--from 2026-01-14T00:00Z --tz Europe/Berlin", [3, 4]),
        ("--from 1768348800", [3, 4]),
        ("--from 0 --to 3600", [1]),
        ("--from 2026.0", [2, 3, 4]),
    ],
)
def test_a_range_is_read_as_it_is_meant(run, client, name, flags, values):
    client.send(name, [1, 2, 3, 4], [60, "2026-01-13T23:30", "2026-01-14", "2026-02-01"])
    out = run("export", name, "--format", "json", *flags.split()).out
    assert [point["value"] for point in json.loads(out)] == values


@pytest.mark.parametrize("digits", ["20261314", "260114", "14012026"])
def test_digits_that_are_no_date_are_refused(run, client, name, digits):
    client.send(name, 1)
    assert f"--from: '{digits}'" in run("export", name, "--from", digits, status=1).err
