import json
import os
import pty
from contextlib import suppress

import pytest

from detectors.offline.options import SegmentationOptions
from service.alarms.formatting import figures
from service.sources.formats.table.options import TableOptions
from tests.shared_data import shared

VALUES = [2, 2.1, 1.9, 9, 9.2, 8.9, 9.1]
ROWS = [(f"2024-01-0{day}", value) for day, value in enumerate(VALUES, 1)]
ONE_CHANGE = ["--method", "segneigh", "--n-changes", 1]


@pytest.mark.parametrize(
    ("cost", "indexes"), [("mean", [1368, 2794, 3816]), ("var", [1144, 2827, 3784]), ("meanvar", [1140, 2812, 3816])]
)
def test_brent_gives_the_published_changes(run, cost, indexes):
    options = ["--method", "binseg", "--cost", cost, "--penalty", "aic", "--max-changes", 3]
    result = json.loads(run("segment", shared("data/brent.csv"), *options, "--json").out)
    assert [change["index"] for change in result["changes"]] == indexes


def test_json_of_a_newest_first_file_is_the_reply_of_the_api(run, table, http):
    out = run("segment", table("f", ("time", "value"), *ROWS[::-1]), *ONE_CHANGE, "--json").out
    body = {"values": VALUES, "times": [time for time, _ in ROWS], "method": "segneigh", "n_changes": 1}
    assert json.loads(out) == http.post("/v1/segmentation", json=body).json()


def test_the_table_and_the_plot_show_the_change_and_keep_a_name_as_text(run, table, tmp_path):
    file, plot = table("f", ("time", "[red]$\\x$\x1b[2J"), *ROWS), tmp_path / "plot.svg"
    out = run("segment", file, *ONE_CHANGE, "--plot", plot).out
    assert out.startswith("[red]$\\x$")
    assert "\x1b" not in out
    assert "1 change in 7 points, 2024-01-01 to 2024-01-07" in out
    assert ["3", "2024-01-04", "2", "9.05"] in [line.split()[:4] for line in out.splitlines()]
    assert "1 change in 7 points" in plot.read_text()


def test_columns_are_segmented_together(run, table, tmp_path):
    file = table("f", ("time", "[red]$\\x$", "level"), *[(*row, 5) for row in ROWS[::-1]])
    out = run("segment", file, "--joint", "--method", "pelt", "--plot", tmp_path / "plot.svg").out
    assert out.startswith("2 channels: 1 change in 7 rows, 2024-01-01 to 2024-01-07")
    assert ["3", "2024-01-04", "[red]$\\x$", "2", "9.05"] in [line.split()[:5] for line in out.splitlines()]
    assert all(text in (tmp_path / "plot.svg").read_text() for text in ("1 change in 7 rows", "[red]$\\x$", "level"))


def test_the_streams_of_a_long_table_are_aligned_by_time(run, table):
    heat = [(time, "heat", value) for time, value in ROWS]
    flow = [("2024-01-02", "flow", 4), ("2024-01-02", "flow", 6), ("2024-01-06", "flow", 5)]
    file = table("f", ("time", "stream", "value"), *heat, *flow)
    result = json.loads(run("segment", file, "--joint", "--method", "pelt", "--sd", 1, "--json").out)
    [change] = result["changes"]
    assert (result["n"], result["names"]) == (8, ["heat", "flow"])
    assert (change["index"], change["time"], change["channels"][0]["name"]) == (4, "2024-01-04T00:00:00Z", "heat")
    assert [each["mean"] for each in result["segments"]] == [pytest.approx([2, 5]), pytest.approx([9.05, 5])]


def test_a_column_is_picked_from_several(run, table):
    file = table("f", ("a", "b"), *zip(VALUES, VALUES[::-1], strict=True))
    assert "'a' and 'b': pick one with --column" in run("segment", file, status=1).err
    assert json.loads(run("segment", file, "--column", "b", *ONE_CHANGE, "--json").out)["changes"][0]["index"] == 4


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--max-changes", -1], "--max-changes"),
        (["--method", "best"], "'binseg'"),
        (["--penalty-range", "9,1"], "the lower first"),
        (["--n-changes", 50], "--n-changes is 50"),
        (["--tz", "Mars"], "--tz: 'Mars'"),
        (["--plot", "picture.txt"], ".png"),
    ],
)
def test_a_bad_option_is_one_line_that_names_it(run, table, arguments, named):
    assert named in run("segment", table("f", ("time", "value"), *ROWS), *arguments, status=1).err


def test_a_repeat_loads_neither_scipy_nor_the_client(run, start, table):
    file = table("f", ("value",), *((index % 3 + 9 * (index > 99),) for index in range(200)))
    first = run("segment", file).out
    out, imports = start("segment", file, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).communicate(timeout=60)
    modules = {line.split()[-1] for line in imports.splitlines()}
    assert out == first
    assert "numba" in modules
    assert not {"scipy.linalg", "scipy.ndimage", "scipy.special", "httpx"} & modules


def test_a_terminal_is_told_what_it_waits_for(start, table, tmp_path):
    screen, terminal = pty.openpty()
    nothing_compiled = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    start("segment", table("f", ("time", "value"), *ROWS), stderr=terminal, env=nothing_compiled)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", 0) as reader, suppress(OSError):  # noqa: PTH123
        while b"Compiling" not in shown and (more := reader.read(1000)):
            shown += more
    assert [line.split()[0] for line in shown.split(b"\r\x1b[K") if line][:3] == [b"Reading", b"Looking", b"Compiling"]


def test_every_declared_option_is_a_flag(run):
    shown = run("segment", "--help").out.split()
    for name in (*SegmentationOptions.model_fields, *TableOptions.model_fields):
        assert "--" + name.replace("_", "-") in shown


def test_close_levels_get_the_digits_that_tell_them_apart():
    assert figures(20.123456, 22.9) == ["20.12", "22.9"]
    assert figures(101325.123, 101325.456) == ["101325.12", "101325.46"]
