"""The entry in the table for the `mean` model under `noise: auto`."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.online import false_alarm_rate as pace
from detectors.online.model import Model
from detectors.online.models.auto.kernel import advance
from detectors.online.models.auto.records import HEAD, PLAN, WARM_UP
from detectors.online.models.auto.rhythm import LEEWAY, STEADY
from detectors.online.results import Status
from detectors.online.settings import DEFAULT_ARL, CusumSettings, DetectorSettings
from detectors.online.state import RULES, SIDES, Layout, Record, State
from detectors.online.thresholds import UNDER_WAY, normal_threshold

_SMALLEST_SHIFT = 0.25
"""A CUSUM for a smaller shift would need more points than the longest window has."""


def _fewer_chances(kind: str, arl: float) -> float:
    """How many times less often noise crosses a threshold here than in the textbook detector, which tries more places.

    The higher a GLR's threshold, the narrower the peaks that reach it, and the more of them fall between two windows.
    `python -m benchmarks.auto_noise` measures the run lengths that result.
    """
    return math.log(arl) if kind == "glr" else 4.2


class Auto(Model):
    def __init__(self, settings: DetectorSettings) -> None:
        super().__init__(settings)
        plan = np.zeros(1, PLAN)
        textbook = settings
        if isinstance(settings, CusumSettings):
            plan["shift"] = shift = max(settings.shift, _SMALLEST_SHIFT)
            textbook = settings.model_copy(update={"shift": shift})

        def threshold_for(arl: float) -> float:
            return normal_threshold(textbook, max(arl / _fewer_chances(settings.kind, arl), min(arl, 30.0)))

        self._goal = plan[0]["goal"]
        pace.aim(self._goal, settings, threshold_for)
        plan["usual_threshold"] = threshold_for(DEFAULT_ARL)
        plan["first_side"], plan["last_side"] = SIDES[settings.direction]
        plan["after_alarm"], plan["min_change"] = RULES[settings.after_alarm], settings.min_change or 0.0
        self.advance, self.plan = advance, plan.view(np.uint8)
        self.layout = Layout("mean auto", self.version, HEAD)

    def start(self, index: int) -> State:
        state = self.layout.blank()
        head = self.layout.head(state)
        pace.begin(self._goal, head["pace"])
        head["index"] = index
        self._anchor(head)
        return state

    def warm(self, values: Floats, times: Ints, index: int) -> State:
        learner = Auto(self.learner())
        state = learner.run(learner.start(0), values, times)
        head = self.layout.head(state)
        pace.begin(self._goal, head["pace"])
        if self.settings.false_alarm_every:
            head["pace"] = self.layout.head(self.run(self.start(0), values, times))["pace"]
        level, count = _level(head)
        sd = _sd(head)
        if head["scales"]["statistic"].max() > UNDER_WAY or abs(head["recent"]["median"] - level) > 2 * sd:
            level, count = float(head["recent"]["median"]), 0.0  # a change may be under way
        _keep_rhythm(head, level)
        head["index"], head["origin"], head["reference"], head["support"] = index, level, level, count
        self._anchor(head)
        head["run"] = head["since"] = head["last_change"] = head["reported"] = 0
        scales = head["scales"]
        scales["statistic"] = scales["window"]["filled"] = scales["window"]["far_mean"] = 0
        scales["window"]["far_count"] = count
        scales["spreads"]["newer"] = scales["spreads"]["older"] = 0
        return state

    def status(self, state: State) -> Status:
        head = self.layout.head(state)
        seen, threshold = int(head["seen"]), float(head["pace"]["threshold"])
        needed = seen - int(head["recent"]["count"]) + WARM_UP
        mean = _level(head)[0] if head["recent"]["count"] or head["primed"] or head["anchored"] else None
        if head["held"]["sign"]:
            return Status("holding", seen, min(needed, seen), mean, _sd(head), None, threshold)
        if seen < needed:
            return Status("warming_up", seen, needed, mean, None, None, threshold)
        return Status("watching", seen, needed, mean, _sd(head), float(head["scales"]["statistic"].max()), threshold)

    def _anchor(self, head: Record) -> None:
        if self.settings.mean is not None:
            head["anchored"], head["fixed"], head["reference"], head["support"] = 1, 1, self.settings.mean, 1e18


def _keep_rhythm(head: Record, origin: float) -> None:
    """Keep the mean that a rhythm crosses, about a new origin. With no rhythm, or a stay that is overdue, drop both."""
    noise, stay = head["scatter"], head["rhythm"]
    if stay["regular"] >= STEADY and stay["length"] <= LEEWAY * stay["longest"][stay["side"]]:
        noise["mean"] += (head["origin"] - origin) / head["unit"]
    else:
        noise["count"] = stay["regular"] = 0
    stay["length"] = stay["last_length"] = head["pause"]["mean"] = 0


def _level(head: Record) -> tuple[float, float]:
    """The baseline, and the number of points behind it."""
    window = head["scales"][0]["window"]
    if head["fixed"]:
        return float(head["reference"]), float(head["support"])
    if window["far_count"] or head["last_change"] or not head["recent"]["count"]:
        return float(head["origin"] + head["unit"] * window["far_mean"]), float(window["far_count"])
    return float(np.median(head["recent"]["values"][: head["recent"]["count"]])), 0.0


def _sd(head: Record) -> float:
    return float(head["unit"]) * math.sqrt(max(head["scatter"]["whole"], head["scatter"]["quick"]))
