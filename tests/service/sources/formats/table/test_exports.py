"""Made-up numbers in the layouts of real loggers, agencies and tools. `expected.json` has the right reading of each."""

import json
from datetime import datetime
from statistics import fmean

import pytest

from service.core.problems import Problem
from tests.servers import ROOT
from tests.service.sources.formats.table.tables import read, refusal

FOLDER = ROOT / "tests/fixtures/files"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
ADVICE = {"dstat_no_year.csv": {"start_date": "2024-04-16"}, "sar.txt": {"start_date": "2024-04-18"}}
"""The files that must be refused, and what their refusals say to set."""
MIXED_UNITS = "unit that changes with the size"


def assert_right(file, case, **options):
    [points] = read(file, column=[case["column"]] if case["column"] else [], **options).values()
    points = sorted(points, key=lambda point: point[0]) if case["first_time"] else [(None, value) for value in points]
    times, values = zip(*(point for point in points if point[1] is not None), strict=True)
    found = len(values), values[0], values[-1], fmean(values)
    assert found == pytest.approx((case["count"], case["first_value"], case["last_value"], case["mean"]), abs=1e-6)
    for time, expected in ((times[0], case["first_time"]), (times[-1], case["last_time"])):
        assert time == (expected and datetime.fromisoformat(expected.removesuffix("Z")))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']}-{case['column']}")
def test_a_file_is_read_rightly_at_once_or_on_the_advice_of_its_refusal(case):
    file = (FOLDER / case["file"]).read_bytes()
    if case["kind"] == MIXED_UNITS:
        assert "another unit" in refusal(file, "invalid_value", column=[case["column"]]).detail
        return
    advice = ADVICE.get(case["file"], {})
    for option in advice:
        assert f"set {option} to" in refusal(file, "invalid_time").detail
    assert_right(file, case, **advice)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gb18030"])
def test_another_encoding_and_other_line_ends_change_nothing(encoding):
    for case in CASES:
        raw = (FOLDER / case["file"]).read_bytes()
        if case["kind"] == MIXED_UNITS or (raw.isascii() and encoding != "utf-16"):
            continue
        own = "gbk" if case["file"] == "gbk.csv" else "cp1252" if "hwinfo" in case["file"] else "utf-8-sig"
        file = raw.decode(own).replace("\r\n", "\n").replace("\n", "\r").encode(encoding)
        try:
            assert_right(file, case, **ADVICE.get(case["file"], {}))
        except Problem as problem:
            if encoding != "gb18030" or "encoding" not in problem.detail:
                pytest.fail(f"{case['file']}: {problem.detail}")
            assert_right(file, case, encoding=encoding)
