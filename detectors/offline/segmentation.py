"""Find the changes in a whole series."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Never

import numpy as np
from numpy.typing import ArrayLike

from detectors.arrays import Floats, as_values
from detectors.labels import labels_of
from detectors.offline.arguments import parse_options
from detectors.offline.control import Control, Estimate
from detectors.offline.joint.rows import as_rows, column_names, has_channels
from detectors.offline.options import SegmentationOptions
from detectors.offline.planning import plan, settings_of
from detectors.offline.report import Positions, report
from detectors.offline.results import Segmentation


def segment(
    values: ArrayLike,
    times: Collection[Any] | None = None,
    *,
    method: str = "auto",
    cost: str = "auto",
    n_changes: int | None = None,
    max_changes: int | None = None,
    penalty: str | float | None = None,
    penalty_range: Sequence[float] | None = None,
    min_size: int | None = None,
    sd: float | None = None,
    mean: float | None = None,
    shape: float | None = None,
    width: int | None = None,
    seed: int | None = None,
    n_intervals: int | None = None,
    **unknown: Never,
) -> Segmentation:
    """Find the changes in a whole series. Raises `InputError` for unusable values, or a bad or unknown option.

    Args:
        values: The series. NaN and None are skipped as missing. Rows of several channels, as a list of rows, a 2-D
            array or a DataFrame, give a `JointSegmentation`.
        times: A label for each value or row, to report with a change. A pandas index serves.
        method: The search, such as `pelt`, `binseg` or `segneigh`. `auto` chooses one.
        cost: What changes, such as `mean`, `var` or `linear`. With a named method, `auto` is `mean`.
        n_changes: Find exactly this many changes.
        max_changes: Find at most this many changes, each paying the penalty.
        penalty: What a change must save, in -2 log-likelihood: `aic`, `bic` (default), `mbic`, `hq` or a number.
            For rows, the default follows the number of channels and their correlation.
        penalty_range: Also report, under `path`, every optimal segmentation for a penalty from low to high.
        min_size: The fewest points in a segment. The default follows the cost.
        sd: The noise's known standard deviation. Estimated when left out.
        mean: The known mean, for `var`. Estimated when left out.
        shape: The known shape, for `gamma_scale`. Estimated when left out.
        width: For `window`: the points in the window, half on each side.
        seed: For `wbs`: the random seed (default 0).
        n_intervals: For `wbs`: how many random intervals to try (default 5,000).

    >>> segment([2, 2, 2, 9, 9, 9], method="segneigh", n_changes=1).indexes
    [3]

    For the penalised cost and `pelt`, see Killick, Fearnhead and Eckley, "Optimal detection of changepoints with a
    linear computational cost", JASA 107 (2012). docs/searches.md describes the other searches.
    """
    options = parse_options(SegmentationOptions, locals())
    series = as_rows(values) if has_channels(values) else as_values(values)
    labels = labels_of(values, times, len(series))
    result = run_segmentation(series, options, Control(), column_names(values))
    if labels is None:
        return result
    return replace(result, changes=[replace(change, time=labels[change.index]) for change in result.changes])


def run_segmentation(
    values: Floats, options: SegmentationOptions, control: Control, names: Sequence[str] | None = None
) -> Segmentation:
    """Segment within the budget of `control`. Raises `InputError`, or `Cancelled` once `control` is cancelled.

    `values` may be rows of several channels, which `names` then names.
    """
    if has_channels(values):
        from detectors.offline.joint.segmentation import run_joint_segmentation  # one series does not wait for it

        return run_joint_segmentation(values, options, control, names)
    values = as_values(values)
    control.check()
    missing = np.isnan(values)
    present = np.flatnonzero(~missing) if missing.any() else None
    series = values if present is None else values[present]

    search = plan(len(series), options)
    task, options = search.task, search.task.options
    task.cost_type.check_domain(values)
    work = f"{options.method} with cost {options.cost} on {task.n:,} points"
    seconds, memory = search.estimate()
    control.admit(Estimate(seconds, memory + task.n * task.cost_type.bytes_per_point), work, search.budget_advice)

    cost = task.cost_type(series, options)
    with control.timed(work, search.budget_advice):
        found = search.run(cost, control)
    settings = settings_of(task) | cost.settings | found.settings
    result = report(cost, found, Positions(len(values), present), task.min_size, settings, control)
    return replace(result, warnings=[*result.warnings, *task.warnings, *cost.warnings])
