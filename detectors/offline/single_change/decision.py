"""Test a whole series for one change."""

import math
from collections.abc import Collection
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, Never

import numpy as np
from numpy.typing import ArrayLike

from detectors.arrays import Floats, Ints, as_values
from detectors.errors import InputError
from detectors.labels import labels_of
from detectors.offline.arguments import parse_options
from detectors.offline.control import Control, Estimate
from detectors.offline.results import Settings
from detectors.offline.single_change import STATISTICS
from detectors.offline.single_change.base import NullDistribution, Statistic
from detectors.offline.single_change.monte_carlo import MonteCarlo, SimulatedNull, critical_score
from detectors.offline.single_change.options import ChangeTestOptions
from detectors.offline.single_change.results import ChangeTest

_PARAMETERS = ("sd", "mean", "shape", "bound")
_BUDGET_ADVICE = "use statistic mean_unknown_sd or mann_whitney, fewer simulations, or a shorter range"


def change_test(
    values: ArrayLike,
    times: Collection[Any] | None = None,
    *,
    statistic: str = "mann_whitney",
    alpha: float = 0.05,
    correction: str | None = None,
    curve: bool = False,
    min_size: int | None = None,
    sd: float | None = None,
    mean: float | None = None,
    shape: float | None = None,
    bound: float | None = None,
    calibration: str | None = None,
    simulations: int | None = None,
    seed: int = 0,
    **unknown: Never,
) -> ChangeTest:
    """Test a whole series for one change. Raises `InputError` for unusable values, or a bad or unknown option.

    Args:
        values: The series. NaN and None are skipped as missing.
        times: A label for each value, to report with a change. A pandas Series' index serves.
        statistic: What may change, and in what kind of noise, such as `mean`, `var` or `ks`.
        alpha: The chance of reporting a change that is not there.
        correction: `bonferroni` divides alpha by n - 3. The test holds its level without it.
        curve: Also return the statistic at every index.
        min_size: The fewest points on each side. The default follows the statistic.
        sd: The known noise, for `mean` and `robust_mean`. Estimated when left out.
        mean: The known mean, for `var` and `var_sic`. Estimated when left out.
        shape: The known shape, for `gamma_scale`. Estimated when left out.
        bound: Where the robust statistics cap a residual, in sd (default 3).
        calibration: `simulation`, `permutation` or `asymptotic`. The default follows the statistic and the data.
        simulations: How many series to draw. The default is 1,999 to 19,999.
        seed: The seed of those draws.

    >>> result = change_test([2, 1, 3, 2, 1, 2, 8, 9, 7, 9, 8, 8], statistic="mann_whitney")
    >>> result.index, result.significant
    (6, True)

    See el Ouasgiri, "A general analysis of change-point methods", BSc thesis, TU Delft (2019), sections 2 and 3.
    """
    options = parse_options(ChangeTestOptions, locals())
    series = as_values(values)
    labels = labels_of(values, times, len(series))
    result = run_change_test(series, options, Control())
    return result if labels is None else replace(result, time=labels[result.index])


def run_change_test(values: Floats, options: ChangeTestOptions, control: Control) -> ChangeTest:
    """Test within the budget of `control`. Raises `InputError`, or `Cancelled` once `control` is cancelled."""
    control.check()
    values = as_values(values)
    present = np.flatnonzero(~np.isnan(values))
    series, n = values[present], len(present)
    kind: type[Statistic] = resolve_name(STATISTICS[options.statistic])
    min_size = _check(kind, values, n, options)

    work = f"statistic {options.statistic} on {n:,} points"
    scan = Estimate(n * kind.long_nanoseconds * 1e-9, n * (250 if options.curve else 200))
    control.admit(scan, work, _BUDGET_ADVICE)
    with control.timed(work, _BUDGET_ADVICE):
        statistic = kind(series, options, control)
        null, calibration = _null(statistic, min_size, scan, work)
        score, curve, split = statistic.observed(min_size)
    control.check()

    tests = max(n - 3, 1) if options.correction == "bonferroni" else 1
    shown, critical_value, p_value = _decide(statistic, null, score, options.alpha, tests)
    settings = options.model_dump(exclude_none=True, exclude={"curve"}) | calibration | statistic.settings
    return ChangeTest(
        n=len(values),
        index=int(present[split]),
        statistic=shown,
        critical_value=critical_value,
        p_value=p_value,
        significant=shown > critical_value,
        before=statistic.level_of(series[:split]),
        after=statistic.level_of(series[split:]),
        settings=settings | {"min_size": min_size, "level": kind.level, "corrected_alpha": options.alpha / tests},
        warnings=_warnings(series, len(values) - n, null, options.alpha / tests),
        curve=_by_index(curve, present[min_size : n - min_size + 1], len(values)) if options.curve else None,
    )


def _check(kind: type[Statistic], values: Floats, n: int, options: ChangeTestOptions) -> int:
    """Check that the options suit each other and the values, and give the `min_size` in force."""
    name = options.statistic
    for option in _PARAMETERS:
        if getattr(options, option) is not None and option not in kind.options:
            raise InputError(f"{option} has no effect with statistic {name}: leave it out", "invalid_option")
    min_size = options.min_size or kind.min_size
    if min_size < kind.least_min_size:
        raise InputError(f"min_size must be at least {kind.least_min_size} for statistic {name}", "invalid_option")
    if n < (fewest := max(2 * min_size, kind.fewest_points)):
        raise InputError(
            f"values has {n} points, but statistic {name} with min_size {min_size} needs {fewest}: give more values",
            "too_few_points",
        )
    if kind.positive and (outside := values <= 0).any():
        index = int(np.argmax(outside))
        raise InputError(
            f"values[{index}] is {values[index]}, but statistic {name} takes only values above 0: use mann_whitney",
            "outside_domain",
        )
    return min_size


def _null(statistic: Statistic, min_size: int, scan: Estimate, work: str) -> tuple[NullDistribution, Settings]:
    calibration = statistic.given.calibration or statistic.calibration
    if calibration == "asymptotic":
        if null := statistic.asymptotic():
            return null, {"calibration": calibration}
        raise InputError(
            f"calibration: statistic {statistic.given.statistic} has no asymptotic formula: leave it out",
            "invalid_option",
        )
    plan = MonteCarlo(statistic, min_size, permute=calibration == "permutation")
    draws = plan.estimate()
    statistic.control.admit(Estimate(scan.seconds + draws.seconds, scan.memory + draws.memory), work, _BUDGET_ADVICE)
    return plan.run(), {"calibration": calibration, "simulations": plan.simulations, "simulated_length": plan.length}


def _decide(
    statistic: Statistic, null: NullDistribution, score: float, alpha: float, tests: int
) -> tuple[float, float, float]:
    """The statistic, the critical value and the p-value, which is multiplied by the number of `tests`."""
    critical = critical_score(null, alpha / tests)
    if critical is None:
        raise InputError(
            f"alpha is too small for the asymptotic formula at {statistic.n} points: leave calibration out",
            "invalid_option",
        )
    p_value = min(null.p_value(score) * tests, 1.0)
    shown, critical_value = statistic.shown(np.array([score, critical])).tolist()
    # Rounding on the published scale, which for ks ends at 1, must not turn the verdict.
    if p_value <= alpha:
        return shown, min(critical_value, math.nextafter(shown, -math.inf)), p_value
    return shown, max(critical_value, shown), p_value


def _warnings(series: Floats, missing: int, null: NullDistribution, alpha: float) -> list[str]:
    warnings = []
    if missing:
        warnings.append(f"missing values were skipped ({missing:,}); indexes still count them")
    if series.min() == series.max():
        warnings.append("all values are equal, so index means nothing")
    if isinstance(null, SimulatedNull) and alpha * len(null.whole) < 10:
        warnings.append("alpha is beyond the simulations, so critical_value is extrapolated: raise simulations")
    return warnings


def _by_index(curve: Floats, indexes: Ints, length: int) -> list[float | None]:
    placed = np.full(length, None, dtype=object)
    placed[indexes] = curve
    return list(placed.tolist())
