"""A live detector as a pure step: settings, a state and a batch give the next state and the alarms."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.errors import InputError
from detectors.online import layout
from detectors.online.baseline import WARM_UP
from detectors.online.layout import DOWN, NO_TIME, UP, State
from detectors.online.models import MODELS
from detectors.online.results import Alarm, Status
from detectors.online.settings import DEFAULT_ARL, CusumSettings, DetectorSettings
from detectors.online.thresholds import cusum_threshold, glr_threshold

__all__ = ["Engine", "State"]

_SIDES = {"both": (UP, DOWN), "up": (UP, UP), "down": (DOWN, DOWN)}
_RULES = {"relearn": layout.RELEARN, "hold": layout.HOLD, "restart": layout.RESTART}


class Engine:
    """Runs one set of settings. It holds no stream's state, so any number of streams and threads can share it."""

    __slots__ = ("_advance", "_capacity", "_model", "_plan", "_threshold", "settings")

    def __init__(self, settings: DetectorSettings) -> None:
        self.settings = settings
        self._model = MODELS[settings.model, settings.noise]
        self._advance = self._model.advance
        self._threshold = _threshold(settings)
        shift, self._capacity = (settings.shift, 1) if isinstance(settings, CusumSettings) else (0, layout.HULL_CAP)
        plan = np.zeros(1, layout.PLAN)
        plan["threshold"], plan["shift"], plan["capacity"] = self._threshold, shift, self._capacity
        plan["first_side"], plan["last_side"] = _SIDES[settings.direction]
        plan["after_alarm"], plan["learns_sd"] = _RULES[settings.after_alarm], settings.sd is None
        # A false alarm withholds squares worth twice its log-likelihood ratio, which overshoots by about 1.
        withheld = self._threshold * (2 if shift else 1) + 2
        plan["variance_scale"] = 1 + withheld / settings.arl if settings.arl else 1
        self._plan = plan.view(np.uint8)

    def start(self, index: int = 0) -> State:
        """A state that has seen nothing, and whose first point will have this index."""
        state = layout.blank(self._capacity)
        head = layout.head_of(state)
        head["index"], head["learns_mean"] = index, self.settings.mean is None
        head["origin"], head["unit"] = self.settings.mean or 0.0, self.settings.sd or 0.0
        return state

    def check(self, values: Floats) -> None:
        """Raise InputError for the first value that the model cannot take."""
        allowed = self._model.allows(values)
        if not allowed.all():
            position = int(allowed.argmin())
            raise InputError(
                f"values[{position}] is {values[position]}: the {self.settings.model} model takes numbers that are "
                f"{self._model.domain}",
                "invalid_value",
            )

    def step(self, state: State, values: Floats, times: Ints) -> list[Alarm]:
        """Advance `state` in place. The values must pass `check`, and there must be a time for each."""
        alarms = []
        position = self._advance(self._plan, state, values, times, 0)
        while position >= 0:
            alarms.append(self._alarm(state, int(times[position])))
            position = self._advance(self._plan, state, values, times, position + 1)
        return alarms

    def dump(self, state: State) -> bytes:
        return layout.pack(state, self._capacity)

    def load(self, stored: bytes) -> State:
        """The state that an engine with the same settings dumped."""
        return layout.unpack(stored, self._capacity)

    def status(self, state: State) -> Status:
        head = dict(zip(layout.HEAD.names or (), layout.head_of(state).item(), strict=True))
        seen, mean, sd = head["seen"], head["origin"], self.settings.sd
        if head["learns_mean"] and head["count"]:
            mean += head["unit"] * (head["total"] / head["count"])
        elif head["learns_mean"] and not seen:
            mean = None
        needed = 0
        if sd is None:
            needed = WARM_UP + (self.settings.mean is None)
            if head["freedom"] < WARM_UP:
                needed = seen + WARM_UP - int(head["freedom"]) + bool(head["learns_mean"] and not head["count"])
                return Status("warming_up", seen, needed, mean, None, None, self._threshold)
            sd = head["unit"] * math.sqrt(head["squares"] / head["freedom"])
        if head["held_sign"]:
            return Status("holding", seen, needed, mean, sd, None, self._threshold)
        return Status("watching", seen, needed, mean, sd, head["statistic"], self._threshold)

    def _alarm(self, state: State, time: int) -> Alarm:
        side, index, change_index, change_time, before, after, statistic = layout.crossing_of(state).item()
        return Alarm(
            detector=self.settings.name,
            kind=self.settings.kind,
            direction="up" if side == UP else "down",
            index=index,
            time=None if time == NO_TIME else time,
            change_index=change_index,
            change_time=None if change_time == NO_TIME else change_time,
            before=before,
            after=after,
            statistic=statistic,
            threshold=self._threshold,
        )


def _threshold(settings: DetectorSettings) -> float:
    if settings.threshold is not None:
        return settings.threshold
    arl, sides = settings.arl or DEFAULT_ARL, 2 if settings.direction == "both" else 1
    if isinstance(settings, CusumSettings):
        return cusum_threshold(arl, settings.shift, sides)
    return glr_threshold(arl, settings.mean is None, sides)
