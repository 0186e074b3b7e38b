"""What the families' entries in the table of models share."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.online import false_alarm_rate as pace
from detectors.online.model import Model
from detectors.online.models.family import calibration, kernel
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, NORMAL, POISSON, TINY
from detectors.online.models.family.simulation import Case
from detectors.online.models.family.state import HEAD, PLAN, SKEWS, WARM_UP
from detectors.online.results import Status
from detectors.online.settings import DEFAULT_ARL, CusumSettings, DetectorSettings
from detectors.online.state import DOWN, HULL_CAP, RELEARN, RULES, SIDES, UP, Layout, Record, State


class Family(Model):
    """A subclass says what its settings mean, in the attributes and methods that come before `__init__`."""

    family: ClassVar[int]
    table: ClassVar[str]
    """Its name in the table of run lengths."""
    lanes: ClassVar[int] = 1
    capacity: ClassVar[int] = HULL_CAP

    def given_means(self) -> tuple[float, ...] | None:
        """The mean point of each lane, in working units, if the settings give the baseline."""
        return None if self.settings.mean is None else (max(self.settings.mean, TINY),)

    def dispersion(self) -> float:
        """0 if it is to be learnt."""
        return 1.0

    def shift(self) -> float:
        """In standard deviations of a point."""
        return self.settings.shift if isinstance(self.settings, CusumSettings) else 0.0

    def set_units(self, head: Record) -> None:
        head["unit"] = 1

    @abstractmethod
    def baseline(self, head: Record, mean: float, dispersion: float) -> tuple[float, float | None]:
        """The mean and sd in the stream's units, from the first lane's mean point."""

    def __init__(self, settings: DetectorSettings) -> None:
        super().__init__(settings)
        plans = np.zeros(1, PLAN)
        plan = self._plan = plans[0]
        plan["family"], plan["lanes"], plan["capacity"] = self.family, self.lanes, 1 if self.shift() else self.capacity
        plan["dispersion"], plan["shift"], plan["auto"] = self.dispersion(), self.shift(), settings.noise == "auto"
        plan["min_change"], plan["after_alarm"] = settings.min_change or 0, RULES[settings.after_alarm]
        plan["first_side"], plan["last_side"] = SIDES[settings.direction]
        self.advance, self.plan = kernel.advance, plans.view(np.uint8)
        self.layout = Layout(settings.model, self.version, HEAD, 2 * self.lanes, int(plan["capacity"]))
        self._textbook = bool(self.given_means() and self.dispersion() and settings.noise == "iid")

    @cached_property
    def _fresh(self) -> State:
        """A state that has seen nothing. Making it completes the plan, which may take a simulation."""
        self.calibrate()
        state = self.layout.blank()
        head, given = self.layout.head(state), self.given_means()
        pace.begin(self._plan["goal"], head["pace"])
        self.set_units(head)
        head["learns"], head["warming"] = given is None, not self._textbook
        if given:
            head["count"], head["totals"][: self.lanes], head["nulls"][: 2 * self.lanes] = 1, given, np.repeat(given, 2)
        if self._textbook:
            head["noise"]["marginal"] = head["noise"]["dispersion"] = self.dispersion()
        return state

    def calibrate(self) -> None:
        settings, given, dispersion = self.settings, self.given_means(), self.dispersion()
        signs = tuple(1 - 2 * side for side in sorted(set(SIDES[settings.direction])))
        ladders = self._plan["ladders"]
        ladders[:] = calibration.ladders(self.table, self.shift(), signs)
        size = 1.0  # of the baseline, as `SKEWS` measures it
        if given and dispersion:
            size = given[0] / (1 - given[0]) if self.family == BERNOULLI else given[0] / dispersion
            size = min(max(size, 1e-12), 1e6)
        ladder = [np.interp(math.log(size), SKEWS, rung) for rung in ladders.T]

        def tabled(arl: float) -> float:
            return float(np.interp(math.log(arl), np.log(pace.RUNG_ARLS), ladder))

        exact = None
        if given and dispersion and settings.threshold is None and (self.family != GAMMA or size > 0.02):
            means = (size,) if self.family == POISSON else given
            case = Case(self.family, means, 1 / size if self.family == GAMMA else 1.0, self.shift(), signs)
            wide = settings.false_alarm_every is not None
            exact = calibration.simulated(case, tabled(5000 if wide else settings.arl or DEFAULT_ARL), wide)
        self._plan["tabled"] = exact is None
        pace.aim(self._plan["goal"], settings, exact or tabled)

    def start(self, index: int) -> State:
        state = self._fresh.copy()
        self.layout.head(state)["index"] = index
        return state

    def load(self, stored: bytes) -> State:
        _ = self._fresh
        return super().load(stored)

    def warm(self, values: Floats, times: Ints, index: int) -> State:
        state, studied = self.start(index), self.start(0)
        head, learnt = self.layout.head(state), self.layout.head(studied)
        if self.settings.false_alarm_every:
            head["pace"] = self.layout.head(self.run(self.start(0), values, times))["pace"]
        plan = self.plan.copy()  # to follow every change, whatever the settings report
        fields = plan.view(PLAN)
        fields["first_side"], fields["last_side"], fields["after_alarm"], fields["min_change"] = UP, DOWN, RELEARN, 0
        learnt["learns"], learnt["warming"], learnt["count"], learnt["totals"] = 1, 1, 0, 0
        self.run(studied, values, times, plan)
        if not self.given_means():
            state, learnt["index"], learnt["from_history"] = studied, index, 1
        elif not self._textbook and learnt["noise"]["marginal"]:
            for field in ("seen", "noise", "grid"):
                head[field] = learnt[field]
            if self.family == NORMAL:
                head["unit"] = learnt["unit"]
            head["from_history"] = 1
        return self.run(state, values[:0], times[:0])

    def status(self, state: State) -> Status:
        head = self.layout.head(state)
        seen, threshold = int(head["seen"]), float(head["pace"]["threshold"])
        if head["warming"]:
            needed = seen + WARM_UP - int(head["waiting"])
            given = self.settings.mean if self._plan["squares"] or not head["learns"] else None
            return Status("warming_up", seen, needed, given, None, None, threshold)
        mean, sd = self.baseline(head, float(head["totals"][0] / head["count"]), float(head["noise"]["marginal"]))
        needed = 0 if self._textbook else WARM_UP
        if head["held_count"]:
            return Status("holding", seen, needed, mean, sd, None, threshold)
        return Status("watching", seen, needed, mean, sd, float(head["statistic"]), threshold)
