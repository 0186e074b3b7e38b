"""Find the changes that many channels share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from detectors.arrays import Floats
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.linear import Linear
from detectors.offline.costs.mean import Mean
from detectors.offline.joint.auto import JointAutoSearch
from detectors.offline.joint.cost import JointCost, in_channel, joint_type
from detectors.offline.joint.penalty import joint_penalty
from detectors.offline.joint.report import joint_report
from detectors.offline.joint.rows import as_rows
from detectors.offline.options import SegmentationOptions
from detectors.offline.penalties import DEFAULT_PENALTY, resolve_penalty
from detectors.offline.planning import plan, settings_of
from detectors.offline.report import Positions
from detectors.offline.results import JointSegmentation

_SECONDS_PER_CHANNEL = 0.5e-3


def run_joint_segmentation(
    rows: Floats, options: SegmentationOptions, control: Control, names: Sequence[str] | None = None
) -> JointSegmentation:
    """As `run_segmentation`, for `rows` with a column for each channel. NaN is missing."""
    rows = as_rows(rows)
    control.check()
    missing = np.isnan(rows)
    kept, columns = ~missing.all(axis=1), ~missing.all(axis=0)
    positions = Positions(len(rows), None if kept.all() else np.flatnonzero(kept))
    searched = rows if positions.present is None else rows[kept]
    width = int(columns.sum())
    complete = np.count_nonzero(~missing) == len(searched) * width
    planned = partial(
        plan, len(searched), auto_search=JointAutoSearch, adapt=partial(joint_type, channels=width, complete=complete)
    )

    search = planned(options)
    task = search.task
    cost_type = cast(type[JointCost], task.cost_type)
    work = f"{task.options.method} with cost {task.options.cost} on {task.n:,} rows of {width:,} channels"
    seconds, memory = search.estimate()
    estimate = Estimate(seconds + width * _SECONDS_PER_CHANNEL, memory + task.n * cost_type.bytes_per_point)
    control.admit(estimate, work, search.budget_advice)

    with control.timed(work, search.budget_advice):
        for column in np.flatnonzero(columns).tolist():
            with in_channel(column, names):
                cost_type.each.check_domain(rows[:, column])
        cost = cost_type(searched, task.options, control, names)
        given = options.penalty, options.n_changes, options.penalty_range
        if task.options.method != "auto" and all(each is None for each in given):
            search = planned(options.model_copy(update={"penalty": _default_penalty(cost)}))
        found = search.run(cost, control)
    result = joint_report(cost, found, positions, task.min_size, settings_of(search.task) | found.settings, control)
    return replace(result, warnings=[*result.warnings, *task.warnings])


def _default_penalty(cost: JointCost) -> float:
    """Only squared errors have chi-squared gains in the shortest segments. Others gain up to twice as much there."""
    each = cost.each
    degrees = each.parameters * (1 if issubclass(each, Mean | Linear) else 2)
    single = resolve_penalty(DEFAULT_PENALTY, len(cost.values), each.parameters).per_change
    return joint_penalty(cost.eigenvalues, degrees, single)
