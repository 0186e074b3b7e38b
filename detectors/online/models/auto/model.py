"""The entry in the table for the `mean` model under `noise: auto`."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.online.model import ChangeModel, Standing
from detectors.online.models.auto.compiling import Record
from detectors.online.models.auto.kernel import advance
from detectors.online.models.auto.records import WARM_UP, AutoParameters, AutoState
from detectors.online.models.auto.rhythm import LEEWAY, STEADY
from detectors.online.options import DEFAULT_ARL, ChangeSettings
from detectors.online.settings import GlrSettings
from detectors.online.structs import Buffer
from detectors.online.thresholds import UNDER_WAY, normal_threshold

_SMALLEST_SHIFT = 0.25
"""A CUSUM for a smaller shift would need more points than the longest window has."""


def _fewer_chances(kind: str, arl: float) -> float:
    """How many times less often noise crosses a threshold here than in the textbook detector, which tries more places.

    The higher a GLR's threshold, the narrower the peaks that reach it, and the more of them fall between two windows.
    `python -m benchmarks.auto_noise` measures the run lengths that result.
    """
    return math.log(arl) if kind == "glr" else 4.2


class Auto(ChangeModel[AutoParameters, AutoState]):
    def __init__(self, settings: ChangeSettings) -> None:
        super().__init__("mean auto", advance, AutoParameters, AutoState)
        shift = settings.tuned_shift and max(settings.tuned_shift, _SMALLEST_SHIFT)
        textbook = settings.model_copy(update={"shift": shift}) if shift else settings

        def threshold_for(arl: float) -> float:
            return normal_threshold(textbook, max(arl / _fewer_chances(settings.kind, arl), min(arl, 30.0)))

        self.configure(settings, threshold_for)
        self.parameters.shift, self.parameters.usual_threshold = shift, threshold_for(DEFAULT_ARL)

    def initialise(self, state: AutoState) -> None:
        self._anchor(state.record)

    def learn(self, buffer: Buffer, values: Floats, times: Ints) -> None:
        learner, state = Auto(GlrSettings()), self.state(buffer)
        studied, index = learner.run(learner.start(0), values, times), state.index
        learner.state(studied).rate = state.rate
        buffer[:] = studied
        head = state.record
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

    def standing(self, state: AutoState) -> Standing:
        head = state.record
        needed = state.seen - int(head["recent"]["count"]) + WARM_UP
        mean = _level(head)[0] if head["recent"]["count"] or head["primed"] or head["anchored"] else None
        return Standing(needed, mean, _sd(head), float(head["scales"]["statistic"].max()), bool(head["held_sign"]))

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
