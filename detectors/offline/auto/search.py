"""The default search: learn the noise, then place the changes that stand out from it."""

import math
from dataclasses import replace
from pkgutil import resolve_name

import numpy as np

from detectors.arrays import Ints
from detectors.offline.auto.candidates import CANDIDATE_SHARE, find_candidates
from detectors.offline.auto.cost import AutoCost
from detectors.offline.auto.noise_level import CHANGE_PENALTY, MIN_VARIANCE, estimate_noise_level
from detectors.offline.auto.partition import partition, refine
from detectors.offline.auto.residuals import residuals_of
from detectors.offline.auto.seasonality import find_cycle
from detectors.offline.auto.spread import ResidualSpread, find_spells
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.penalties import Penalty
from detectors.offline.searches import SEARCHES
from detectors.offline.searches.base import Search, SearchResult, Task, check_result_size

_QUICK_SECONDS = 3.0


class _Fit:
    """One view of a series, with its candidates and its noise."""

    def __init__(self, cost: AutoCost, min_size: int, penalty: Penalty, control: Control) -> None:
        self.cost, self._min_size, self._control = cost, min_size, control
        if len((spells := find_spells(cost.given, cost.unit, control)).bounds) > 2:
            cost.set_spells(spells)
        usual = CHANGE_PENALTY * math.log(len(cost.values))
        least = CANDIDATE_SHARE * MIN_VARIANCE * min(penalty.per_change, usual)
        self._candidates = find_candidates(cost.values, 1 / cost.unit, min_size, least, control)
        self.level = estimate_noise_level(
            cost, lambda variance: self.bounds(variance, Penalty(usual)), penalty.multiplicity
        )
        if self.level.noise is None:  # the variance is then the whole series', which only a louder spell adds to
            cost.spells = cost.spells.against(self.level.variance)

    def bounds(self, variance: float, penalty: Penalty, places: Ints | None = None) -> Ints:
        """The segments whose changes pay the `penalty`, starting from the `places` if given."""
        if places is None:
            places = self._candidates.saving(CANDIDATE_SHARE * penalty.per_change * variance)
        tables = self.cost.tables_for(variance)
        tables = tables._replace(
            log_lengths=penalty.log_lengths, slope_penalty=tables.slope_penalty + penalty.multiplicity
        )
        return partition(
            tables, places, self.cost.spells.variance_ratio, self._min_size, penalty.per_change, self._control
        )

    @property
    def residual_sd(self) -> float:
        return self.cost.unit * math.sqrt(self.level.noise.variance) if self.level.noise else math.inf


class AutoSearch(Search):
    """It leaves the cost as it has learnt it, ready to be reported."""

    budget_advice = "use method binseg with cost mean, or a shorter range"

    def estimate(self) -> Estimate:
        return Estimate(1.5e-6 * self.task.n, 100 * self.task.n)

    def run(self, cost: Cost, control: Control) -> SearchResult:
        assert isinstance(cost, AutoCost)
        count, cap, penalty = self.task.options.n_changes, self.task.options.max_changes, self.task.penalty
        fit = self._best_fit(cost, penalty if count is None else Penalty(math.inf), control)
        variance, noise = fit.level[:2]
        cost.adopt(fit.cost, variance)
        cost.settings["correlation"] = noise.correlation if noise else 1.0
        if noise is None:
            cost.warnings += ("the series wanders, or is too short to show its noise: only its main turns count",)

        if count is not None:
            penalty = Penalty(CHANGE_PENALTY * math.log(self.task.n))
        bounds, spread, places = fit.bounds(variance, penalty), None, np.zeros(0, np.int64)
        if noise and len(cost.spells.bounds) > 2:
            parts = np.union1d(bounds, cost.spells.bounds)
            residuals = residuals_of(cost.values, 1.0, parts, cost.fit(parts))
            spread = ResidualSpread(residuals, cost.given, noise.correlation)
            places = spread.changes(bounds, cost.spells.bounds, self.task.min_size, penalty.per_change, control)

        capped, most = cap is not None and len(bounds) - 2 + len(places) > cap, cap if count is None else count
        if most is not None:  # changes in level come first
            places = places[: max(0, most - (len(bounds) - 2))]
        if count is not None:
            bounds = self._with_n_changes(count - len(places), cost, control)
            if np.diff(np.sort(np.r_[bounds, places])).min() < self.task.min_size:
                bounds, places = self._with_n_changes(count, cost, control), places[:0]
        elif cap is not None and len(bounds) - 2 > cap:  # the best so many may hold half of a pair that pays together
            bounds = fit.bounds(variance, penalty, self._with_n_changes(cap, cost, control)[1:-1])
        bounds = np.union1d(bounds, places)
        check_result_size(len(bounds), control)
        return SearchResult(bounds[1:-1].tolist(), capped, spread=(spread, places) if spread else None)

    def _best_fit(self, cost: AutoCost, penalty: Penalty, control: Control) -> _Fit:
        """The series as it is, or without its cycle if that explains it better."""
        plain = _Fit(cost, self.task.min_size, penalty, control)
        if (cycle := find_cycle(cost.values, cost.unit)) is None:
            return plain
        rest = _Fit(AutoCost(cost.given - cycle.values, self.task.options), self.task.min_size, penalty, control)
        rest.cost.settings["period"] = cycle.period
        rest.cost.warnings += (f"a cycle of {cycle.period:.4g} points was taken out, also of the levels reported",)
        if plain.level.stepped:  # steps at even intervals are changes, however few waves would mimic them
            return rest if rest.residual_sd < plain.residual_sd else plain
        return rest if rest.level.score + cycle.parameters * math.log(self.task.n) < plain.level.score else plain

    def _with_n_changes(self, count: int, cost: AutoCost, control: Control) -> Ints:
        options = self.task.options.model_copy(update={"n_changes": count, "max_changes": None, "penalty": None})
        lengths_only = self.task.penalty._replace(per_change=0.0)
        search = quickest_good_search(replace(self.task, options=options, penalty=lengths_only))[1]
        tables = cost.tables
        cost.tables = tables._replace(segment_offset=tables.slope_penalty)
        indexes = search.run(cost, control).indexes
        cost.tables = tables
        return refine(tables, np.array([0, *indexes, self.task.n]), self.task.min_size, control)


def quickest_good_search(task: Task) -> tuple[str, Search]:
    """The exact search if it is quick, or else the best approximate one that is."""
    for name in ("pelt", "seeded", "binseg"):
        search: Search = resolve_name(SEARCHES[name])(task)
        if search.estimate().seconds <= _QUICK_SECONDS:
            break
    return name, search
