"""The compiled arithmetic against `reference.py`."""

import numpy as np
import pytest

from detectors.joint import blame, moments
from detectors.joint.engine import JointEngine
from detectors.joint.series import QUANTUM
from detectors.joint.settings import JointSettings
from detectors.joint.state import KINDS, LEVELS, MEAN_DISTANCE, MOVE_RESIDUAL, MOVES, SPANS, progress_of
from tests.detectors.joint import reference
from tests.detectors.joint.machines import noise

ENGINE = JointEngine(JointSettings())


def tangled(seed, rows):
    """Five channels with unequal correlations, scales and levels."""
    mixing = np.random.default_rng(seed).normal(size=(5, 5))
    return noise(seed, rows, 5, 0, 0.5) @ mixing * [1, 1e-3, 1e4, 7, 1] + [0, 1, -1e6, 20, 3]


def step(state, rows):
    return ENGINE.step(state, rows, np.zeros(len(rows), np.int64))


@pytest.mark.parametrize("missing", [0, 0.2])
def test_windows_hold_the_distances_and_residuals_of_the_latest_rows(missing):
    rows, state, expected = tangled(1, 750), ENGINE.start(5), []
    rows[:, :3][np.random.default_rng(0).random((750, 3)) < missing] = np.nan
    step(state, rows[:600])
    monitor = state.normal
    assert (QUANTUM * monitor.resolution < monitor.sd).all()
    for row in rows[600:]:
        usual = monitor.windows["centre"][:, 2] ** 3
        numbers = reference.series(monitor, row)
        expected.append(np.where(np.isnan(numbers), usual, numbers))
        assert step(state, row[None]) == []
    sums = np.column_stack([np.sum(expected[-span:], axis=0) for span in SPANS])
    np.testing.assert_allclose(monitor.windows["sum"], sums, rtol=1e-5, atol=1e-5)


def test_the_statistic_is_the_greatest_window_mean_over_its_own_sd():
    rows, state, history, checked = tangled(2, 1500), ENGINE.start(5), [], set()
    step(state, rows[:1200])
    monitor, unchanged = state.normal, 0
    places = np.arange(len(monitor.windows))
    is_square = ((places < KINDS) | (places % KINDS == MOVE_RESIDUAL))[:, None]
    for position in range(1200, 1500):
        windows, precision = monitor.windows.copy(), monitor.precision[LEVELS].copy()
        mean, sd, expected = monitor.mean[LEVELS].copy(), monitor.sd[LEVELS].copy(), progress_of(monitor).expected[0]
        history.append(reference.series(monitor, rows[position]))
        step(state, rows[position][None])
        if unchanged >= SPANS[-1]:  # every row in the windows was measured by this model
            means = np.column_stack([np.mean(history[-span:], axis=0) for span in SPANS])
            for scale, span in enumerate(SPANS):
                shift = (rows[position + 1 - span : position + 1].mean(axis=0) - mean) / sd
                means[MEAN_DISTANCE, scale] = span * shift @ precision @ shift / (5 * expected)
            values = np.where(is_square, np.maximum(np.cbrt(means) - windows["centre"], 0), means)
            scores = np.maximum(values * windows["precision"][..., 0], -values * windows["precision"][..., 1])
            assert ENGINE.status(state).statistic == pytest.approx(scores.max(), rel=1e-4)
            checked.add(int(scores.max(axis=1).argmax()))
        unchanged = unchanged + 1 if (precision == monitor.precision[LEVELS]).all() else 0
    assert len(checked) >= 10


def test_a_steps_score_is_the_difference_of_two_medians_over_its_own_sd():
    rows, state = tangled(1, 900), ENGINE.start(5)
    rows[810, 2] = np.nan
    step(state, rows[:800])
    for end in range(801, 900):
        steps = state.normal.steps.copy()
        step(state, rows[end - 1][None])
        size = (np.median(rows[end - 4 : end], axis=0) - np.median(rows[end - 8 : end - 4], axis=0)) / steps["unit"]
        expected = np.maximum(size * steps["precision"][:, 0], -size * steps["precision"][:, 1])
        assert steps["precision"].all()
        np.testing.assert_allclose(state.normal.steps["score"], np.nan_to_num(expected), rtol=1e-5)


def test_blocks_give_the_weighted_moments_and_their_inverse():
    rows, monitor, cuts = tangled(3, 241), ENGINE.start(5).normal, [40, 90, 240]
    monitor.rows[:241], progress_of(monitor).pending = rows, 241
    for count in np.diff(cuts, prepend=0):
        moments.learn(monitor, count)
    for view, values in ((LEVELS, rows), (MOVES, np.diff(rows, axis=0))):
        mean, covariance = reference.moments(np.split(values, cuts)[:-1])
        np.testing.assert_allclose(monitor.mean[view], mean, rtol=1e-7)
        np.testing.assert_allclose(monitor.covariance[view], covariance, rtol=1e-7)
        fitted, correlation = np.linalg.inv(monitor.precision[view]), covariance / np.outer(*[monitor.sd[view]] * 2)
        ratios = (fitted / correlation)[np.triu_indices(5, 1)]
        np.testing.assert_allclose(ratios, ratios[0], rtol=1e-6)  # but for the ridge, it is only scaled


def test_missing_readings_do_not_weaken_a_learnt_correlation():
    rows, state = noise(4, 6000, 3, 0.95), ENGINE.start(3)
    rows[np.random.default_rng(4).random(rows.shape) < 0.25] = np.nan
    step(state, rows)
    np.testing.assert_allclose(state.normal.covariance[LEVELS], 0.95 + 0.05 * np.eye(3), atol=0.07)


@pytest.mark.parametrize("seed", range(5))
def test_the_first_member_is_the_channel_without_which_the_row_is_most_usual(seed):
    rows, state = tangled(seed, 501), ENGINE.start(5)
    rows[500, seed] += 8 * rows[:, seed].std()
    step(state, rows)
    monitor = state.normal
    progress_of(monitor).series = MEAN_DISTANCE
    standard = (rows[500] - monitor.mean[LEVELS]) / monitor.sd[LEVELS]
    culprit = reference.most_to_blame(np.linalg.inv(monitor.precision[LEVELS]), standard)
    assert blame.members(monitor, 1)[0].stream == culprit == seed
