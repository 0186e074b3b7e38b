import math
import subprocess
import sys

import numpy as np
import pytest
from pydantic import TypeAdapter

from detectors import InputError, segment
from detectors.offline.options import SegmentationOptions
from detectors.offline.results import Segmentation
from tests.shared_data import ROOT

STEP = np.random.default_rng(0).normal(np.repeat([10, 2], 200), np.repeat([1, 1.5], 200))


def test_resolved_settings_repeat_the_answer():
    result = segment(STEP, method="binseg", max_changes=1)
    assert (result.n, result.indexes, result.changes[0].time) == (400, [200], None)
    assert segment(STEP, **{name: result.settings[name] for name in ("method", "cost", "sd", "max_changes")}) == result


def test_missing_values_are_skipped_but_keep_their_positions():
    values = [None, 1, 1, math.nan, 1, None, 9, 9, 9, None]
    result = segment(values, times="abcdefghij", method="segneigh", n_changes=1)
    assert [(change.index, change.time) for change in result.changes] == [(6, "g")]
    assert [(part.start, part.end) for part in result.segments] == [(0, 6), (6, 10)]
    assert [entry.indexes for entry in result.path] == [[], [6]]
    assert "4 of 10" in result.warnings[0]


def test_segments_carry_their_fitted_parameters():
    halves = STEP.reshape(2, 200)
    both = segment(STEP, cost="meanvar", n_changes=1).segments
    assert [part.mean for part in both] == pytest.approx(halves.mean(axis=1))
    assert [part.sd for part in both] == pytest.approx(halves.std(axis=1))
    change = segment(STEP, cost="var", mean=10, min_size=200, n_changes=1).changes[0]
    assert [change.before, change.after] == pytest.approx(np.sqrt(((halves - 10) ** 2).mean(axis=1)))


@pytest.mark.parametrize(
    ("cost", "penalty", "value"),
    [
        ("mean", "aic", 4),
        ("meanvar", "aic", 6),
        ("var", "bic", 2 * math.log(400)),
        ("meanvar", "mbic", 4 * math.log(400)),
        ("mean", "hq", 4 * math.log(math.log(400))),
        ("mean", "12", 12),
        ("mean", 0, 0),
    ],
)
def test_penalties_have_their_textbook_values(cost, penalty, value):
    assert segment(STEP, cost=cost, penalty=penalty).settings["penalty_value"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"penalti": 3}, "penalti"),
        ({"method": "guess"}, "method"),
        ({"penalty": "nan"}, "penalty"),
        ({"penalty": -1}, "penalty"),
        ({"sd": math.inf}, "sd"),
        ({"sd": 1e-200}, "sd"),
        ({"penalty_range": [9, 3]}, "penalty_range"),
        ({"min_size": 401}, "min_size"),
        ({"n_changes": 3, "max_changes": 2}, "max_changes"),
        ({"times": [1, 2]}, "times"),
    ],
)
def test_a_bad_option_is_named(options, field):
    with pytest.raises(InputError, match=field):
        segment(STEP, **options)


def test_options_and_results_have_schemas():
    assert all(option["description"] for option in SegmentationOptions.model_json_schema()["properties"].values())
    assert "changes" in TypeAdapter(Segmentation).json_schema()["required"]


def test_declarations_load_without_numba():
    script = "import sys; from detectors.offline import control, options, results; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
