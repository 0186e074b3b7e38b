import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from detectors import Cusum, InputError, change_test, segment
from tests.servers import ROOT

VALUES = [0.1, -0.2, 0.0, 0.3, -0.1, 0.2, 4.2, 3.9, 4.1, 3.8, 4.0, 4.3]
TIME_INDEXES = [
    pd.date_range("2024-03-30", periods=12, freq="D"),
    pd.date_range("2024-03-31", periods=12, freq="h", tz="Europe/Paris", unit="ns"),
    pd.period_range("2024-01", periods=12, freq="M"),
]


@pytest.mark.parametrize("index", [*TIME_INDEXES, pd.RangeIndex(1871, 1883)])
def test_a_change_reports_its_place_in_the_index(index):
    series = pd.Series(VALUES, index)
    assert segment(series, method="segneigh", n_changes=1).changes[0].time == index[6]
    assert change_test(series, statistic="mann_whitney").time == index[6]


def test_the_default_index_is_no_time_and_given_times_go_by_position():
    series = pd.Series(VALUES)
    assert change_test(series, statistic="mann_whitney").time is None
    assert change_test(series, pd.Series(list("abcdefghijkl"), range(12, 0, -1)), statistic="mann_whitney").time == "g"


@pytest.mark.parametrize("index", TIME_INDEXES)
def test_an_alarm_reports_times_of_the_index_also_from_an_earlier_call(index):
    series, detector = pd.Series(VALUES, index), Cusum(mean=0, sd=1, threshold=8)
    assert detector.update(series.iloc[:7]) == []
    [alarm] = detector.update(series.iloc[7:])
    assert (alarm.index, alarm.time, alarm.change_time) == (8, index[8], index[6])
    assert str(alarm.time) == str(index[8])  # in the same zone


@pytest.mark.parametrize("kind", ["Float64", object])
def test_the_missing_value_of_pandas_is_missing(kind):
    series = pd.Series([pd.NA, *VALUES], dtype=kind)
    options = {"method": "segneigh", "n_changes": 1}
    assert segment(series, **options) == segment([np.nan, *VALUES], **options)


def test_a_table_of_one_column_is_a_series_and_a_wider_one_is_many_channels():
    table = pd.DataFrame({"level": VALUES}, TIME_INDEXES[0])
    assert segment(table, method="amoc") == segment(table["level"], method="amoc")
    assert segment(table.to_numpy(), method="amoc").indexes == [6]
    with pytest.raises(InputError, match=r"one series.*\(12, 2\)"):
        change_test(table.assign(other=0))
    assert segment(table.assign(other=0), method="amoc").names == ["level", "other"]


def test_pandas_is_not_imported():
    code = "import sys, detectors; detectors.Glr, detectors.segment, detectors.change_test; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True, timeout=60).split()
    assert "detectors.labels" in modules
    assert "pandas" not in modules
