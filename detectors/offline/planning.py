"""From options to the search that will be run."""

from collections.abc import Callable
from pkgutil import resolve_name

from detectors.errors import InputError
from detectors.offline.auto.cost import AutoCost
from detectors.offline.auto.search import AutoSearch, quickest_good_search
from detectors.offline.costs import COSTS
from detectors.offline.costs.base import Cost
from detectors.offline.options import SegmentationOptions
from detectors.offline.penalties import DEFAULT_PENALTY, Penalty, resolve_penalty
from detectors.offline.results import Settings
from detectors.offline.searches import PENALTY_PATH, SEARCHES
from detectors.offline.searches.base import Search, Task

Adapt = Callable[[type[Cost]], type[Cost]]


def plan(
    n: int, options: SegmentationOptions, auto_search: type[Search] = AutoSearch, adapt: Adapt = lambda cost: cost
) -> Search:
    """The search of `n` points. `adapt` turns the cost that the options name into the one that is searched.

    `auto` stays only where both the method and the cost are left to it, and the noise is to be learnt.
    """
    if options.method == options.cost == "auto" and options.sd is None:
        room = n // ((options.n_changes or 0) + 1)
        options = options.model_copy(update={"min_size": options.min_size or max(1, min(AutoCost.min_size, room))})
        return _checked(n, options, auto_search, adapt(AutoCost))
    options = options.model_copy(update={"cost": "mean" if options.cost == "auto" else options.cost})
    cost_type = adapt(resolve_name(COSTS[options.cost]))

    def named(method: str) -> Search:
        search_type = resolve_name(PENALTY_PATH if options.penalty_range else SEARCHES[method])
        return _checked(n, options.model_copy(update={"method": method}), search_type, cost_type)

    return named(quickest_good_search(named("pelt").task)[0] if options.method == "auto" else options.method)


def _checked(n: int, options: SegmentationOptions, search_type: type[Search], cost_type: type[Cost]) -> Search:
    """Check that the options suit each other and `n` points."""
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


def settings_of(task: Task) -> Settings:
    settings: Settings = task.options.model_dump(mode="json", exclude_none=True) | {"min_size": task.min_size}
    if task.options.n_changes is None:
        settings.setdefault("penalty", DEFAULT_PENALTY)
        settings["penalty_value"] = task.penalty.per_change
    return settings
