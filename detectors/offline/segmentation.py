"""Find the changes in a whole series."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, Never

import numpy as np
from numpy.typing import ArrayLike

from detectors.arrays import Floats, as_values
from detectors.errors import InputError
from detectors.labels import labels_of
from detectors.offline.arguments import parse_options
from detectors.offline.auto.cost import AutoCost
from detectors.offline.auto.search import AutoSearch, quickest_good_search
from detectors.offline.control import Control, Estimate
from detectors.offline.costs import COSTS
from detectors.offline.costs.base import Cost
from detectors.offline.options import SegmentationOptions
from detectors.offline.penalties import DEFAULT_PENALTY, Penalty, resolve_penalty
from detectors.offline.report import report
from detectors.offline.results import Segmentation, Settings
from detectors.offline.searches import PENALTY_PATH, SEARCHES
from detectors.offline.searches.base import Search, Task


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
        values: The series. NaN and None are skipped as missing.
        times: A label for each value, to report with a change. A pandas Series' index serves.
        method: The search, such as `pelt`, `binseg` or `segneigh`. `auto` chooses one.
        cost: What changes, such as `mean`, `var` or `linear`. With a named method, `auto` is `mean`.
        n_changes: Find exactly this many changes.
        max_changes: Find at most this many changes, each paying the penalty.
        penalty: What a change must save, in -2 log-likelihood: `aic`, `bic` (default), `mbic`, `hq` or a number.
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
    series = as_values(values)
    labels = labels_of(values, times, len(series))
    result = run_segmentation(series, options, Control())
    if labels is None:
        return result
    return replace(result, changes=[replace(change, time=labels[change.index]) for change in result.changes])


def run_segmentation(values: Floats, options: SegmentationOptions, control: Control) -> Segmentation:
    """Segment within the budget of `control`. Raises `InputError`, or `Cancelled` once `control` is cancelled."""
    values = as_values(values)
    control.check()
    missing = np.isnan(values)
    present = np.flatnonzero(~missing) if missing.any() else None
    series = values if present is None else values[present]

    options = _resolve_auto(len(series), options)
    search = _plan(len(series), options)
    task = search.task
    task.cost_type.check_domain(values)
    work = f"{options.method} with cost {options.cost} on {task.n:,} points"
    seconds, memory = search.estimate()
    control.admit(Estimate(seconds, memory + task.n * task.cost_type.bytes_per_point), work, search.budget_advice)

    cost = task.cost_type(series, options)
    with control.timed(work, search.budget_advice):
        found = search.run(cost, control)
    settings = _settings(task) | cost.settings | found.settings
    result = report(cost, found, len(values), present, task.min_size, settings, control)
    return replace(result, warnings=[*result.warnings, *task.warnings, *cost.warnings])


def _resolve_auto(n: int, options: SegmentationOptions) -> SegmentationOptions:
    """`auto` stays only where both the method and the cost are left to it, and the noise is to be learnt."""
    if options.method == options.cost == "auto" and options.sd is None:
        room = n // ((options.n_changes or 0) + 1)
        return options.model_copy(update={"min_size": options.min_size or max(1, min(AutoCost.min_size, room))})
    options = options.model_copy(update={"cost": "mean" if options.cost == "auto" else options.cost})
    if options.method != "auto":
        return options
    options = options.model_copy(update={"method": "pelt"})
    return options.model_copy(update={"method": quickest_good_search(_plan(n, options).task)[0]})


def _plan(n: int, options: SegmentationOptions) -> Search:
    """Check that the options suit each other and `n` points."""
    search_type: type[Search] = AutoSearch
    cost_type: type[Cost] = AutoCost
    if options.method != "auto":
        search_type = resolve_name(PENALTY_PATH if options.penalty_range else SEARCHES[options.method])
        cost_type = resolve_name(COSTS[options.cost])
    options, warnings = options.effective(search_type.options | cost_type.options)

    min_size = options.min_size or cost_type.min_size
    if n < min_size:
        cure = "give more values" + (", or lower min_size" if n else "")
        raise InputError(
            f"values has {n} points, too few for a segment of min_size {min_size}, so at most 0 changes fit: {cure}",
            "too_few_points",
        )
    penalty = Penalty()
    if options.n_changes is None:
        chosen = DEFAULT_PENALTY if options.penalty is None else options.penalty
        penalty = resolve_penalty(chosen, n, cost_type.parameters)
        if options.penalty is None and options.penalty_range:  # the changes reported are then on the path
            low, high = options.penalty_range
            penalty = Penalty(min(max(penalty.per_change, low), high))
            options = options.model_copy(update={"penalty": penalty.per_change})
    task = Task(n, min_size, penalty, cost_type, options, warnings)
    if (options.n_changes or 0) > task.most_changes:
        raise InputError(
            f"n_changes is {options.n_changes}, but at most {task.most_changes} fit in {n} points with min_size "
            f"{min_size}: ask for fewer",
            "too_many_changes",
        )
    return search_type(task)


def _settings(task: Task) -> Settings:
    settings: Settings = task.options.model_dump(mode="json", exclude_none=True) | {"min_size": task.min_size}
    if task.options.n_changes is None:
        settings.setdefault("penalty", DEFAULT_PENALTY)
        settings["penalty_value"] = task.penalty.per_change
    return settings
