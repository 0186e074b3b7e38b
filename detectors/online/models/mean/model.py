"""The `mean` model's entry in the table."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.online import false_alarm_rate as pace
from detectors.online.model import Model
from detectors.online.models.mean.baseline import WARM_UP
from detectors.online.models.mean.kernel import advance
from detectors.online.models.mean.state import HEAD, HEAD_END, PLAN
from detectors.online.results import Status
from detectors.online.settings import CusumSettings, DetectorSettings
from detectors.online.state import BLOCK, HULL_CAP, RULES, SIDES, Layout, State
from detectors.online.thresholds import UNDER_WAY, normal_threshold


class Mean(Model):
    def __init__(self, settings: DetectorSettings) -> None:
        super().__init__(settings)
        shift, self._capacity = (settings.shift, 1) if isinstance(settings, CusumSettings) else (0, HULL_CAP)
        plan = np.zeros(1, PLAN)
        self._goal = plan[0]["goal"]
        pace.aim(self._goal, settings, lambda arl: normal_threshold(settings, arl))
        plan["shift"], plan["capacity"] = shift, self._capacity
        plan["first_side"], plan["last_side"] = SIDES[settings.direction]
        plan["after_alarm"], plan["learns_sd"] = RULES[settings.after_alarm], settings.sd is None
        self.advance, self.plan = advance, plan.view(np.uint8)
        self.layout = Layout("mean", self.version, HEAD, 2, self._capacity)

    def start(self, index: int) -> State:
        state = self.layout.blank()
        head = self.layout.head(state)
        pace.begin(self._goal, head["pace"])
        head["index"], head["learns_mean"] = index, self.settings.mean is None
        head["origin"], head["unit"] = self.settings.mean or 0.0, self.settings.sd or 0.0
        return state

    def warm(self, values: Floats, times: Ints, index: int) -> State:
        state = self.start(index)
        head = self.layout.head(state)
        if self.settings.false_alarm_every:
            head["pace"] = self.layout.head(self.run(self.start(0), values, times))["pace"]
        if self.settings.mean is not None and self.settings.sd is not None:
            return state
        learner = Mean(self.learner())
        studied = learner.run(learner.start(0), values, times)
        learnt = learner.layout.head(studied)
        head["seen"] = len(values)
        for field in ("unit", "squares", "freedom"):
            head[field] = learnt[field]
        if self.settings.mean is None:
            head["origin"], head["count"] = learner.status(studied).mean, learnt["count"]
            if learnt["statistic"] > UNDER_WAY:  # a change may be under way, so the level is learnt afresh
                head["count"] = 0
            if head["count"] and self._capacity > 1:  # the baseline, with no candidate inside it
                head["sizes"] = 1
                state[HEAD_END:].view(BLOCK)["count"][:: self._capacity] = head["count"]
        return state

    def status(self, state: State) -> Status:
        head = self.layout.head(state)
        seen, count, freedom = int(head["seen"]), float(head["count"]), int(head["freedom"])
        unit, threshold, sd = float(head["unit"]), float(head["pace"]["threshold"]), self.settings.sd
        mean: float | None = float(head["origin"])
        if head["learns_mean"] and count:
            mean = float(head["origin"]) + unit * (float(head["total"]) / count)
        elif head["learns_mean"] and not seen:
            mean = None
        needed = 0
        if sd is None:
            needed = WARM_UP + (self.settings.mean is None)
            if freedom < WARM_UP:
                needed = seen + WARM_UP - freedom + bool(head["learns_mean"] and not count)
                return Status("warming_up", seen, needed, mean, None, None, threshold)
            sd = unit * math.sqrt(head["squares"] / freedom)
        if head["held"]["sign"]:
            return Status("holding", seen, needed, mean, sd, None, threshold)
        return Status("watching", seen, needed, mean, sd, float(head["statistic"]), threshold)
