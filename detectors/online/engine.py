"""A live detector as a pure step: settings, a state and a batch give the next state and the alarms."""

from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.errors import InputError
from detectors.online.options import BaseSettings
from detectors.online.results import Alarm, Status, Summary
from detectors.online.state import CROSSING, HOLD, NO_TIME, SILENT_RETURN, UP
from detectors.online.structs import Buffer as State

if TYPE_CHECKING:
    from detectors.online.model import Model

__all__ = ["Engine", "State"]

_SAMPLE_POINTS = 200
"""Enough to end any warm-up, and few enough for the stream's own points to outweigh them soon."""


class Engine:
    """Runs one set of settings. It holds no stream's state, so any number of streams and threads can share it."""

    __slots__ = ("__weakref__", "_advance", "_model", "_parameters", "reports_returns", "settings")

    def __init__(self, settings: BaseSettings) -> None:
        self.settings = settings
        self._model: Model[Any, Any] = settings.build_model()
        self._advance, self._parameters = self._model.advance, self._model.packed
        self.reports_returns = self._model.knows_normal or self._model.parameters.after_alarm == HOLD
        """Whether `step` can tell when the stream is back."""

    @property
    def timed_option(self) -> str | None:
        """The option, if any, that cannot do without the time of each value."""
        return self._model.timed_option

    @property
    def kernel(self) -> tuple[Callable[..., int], State] | None:
        """The function behind `step` and its parameters, for a compiled caller. None if values need `check` first."""
        return None if self._model.domain else (self._advance, self._parameters)

    def start(self, index: int = 0) -> State:
        """A state that has seen nothing, and whose first point will have this index."""
        return self._model.start(index)

    def warm(self, values: Floats, times: Ints, index: int) -> State:
        """A state that has learnt from this stretch of history, and whose next point will have this index.

        It takes the level at the end of the stretch as its baseline, unless the settings give one or ask for that of
        the first points. It is not holding, and no alarm places a change before `index`, but for a limit's breach that
        is still under way. Values that the model cannot take are passed over.
        """
        allowed = self.allows(values)
        return self._model.warm(values[allowed], times[allowed], index) if allowed.any() else self.start(index)

    def rebuild(self, values: Floats, times: Ints, index: int) -> State:
        """The state that this stretch of history leads to, whose next point will have this index.

        Unlike `warm`, it goes on as if it had been watching: after an alarm that was never undone, it is holding.
        """
        kept = np.flatnonzero(self.allows(values))
        kept = kept[max(0, len(kept) - index) :]
        return self._model.run(self.start(index - len(kept)), values[kept], times[kept])

    def under_hold(self) -> "Engine":
        """An engine that takes this one's states, and holds after an alarm."""
        engine = copy(self)
        engine._parameters = self._model.packed_under(HOLD)
        return engine

    def accept(self, state: State, values: Floats, times: Ints) -> None:
        """Make the present behaviour the baseline. The points are the latest that the state took, since it began."""
        if self.status(state).state != "warming_up":
            self._model.accept(state)
            if not self._model.knows_normal:
                self._model.retake(state, values, times)

    def settle(self, state: State) -> None:
        self._model.settle(state)

    def index(self, state: State) -> int:
        """That of its next point."""
        return int(self._model.state(state).index)

    def summary(self, state: State) -> Summary:
        status = self.status(state)
        return Summary(self.index(state), status.seen, status.mean, status.sd)

    def from_summary(self, summary: Summary) -> State:
        """A state with this count and baseline, which has yet to learn the rest about the noise."""
        if summary.mean is None or summary.sd is None:
            state = self.start(summary.index)
        else:
            values = self._model.sample(summary.mean, summary.sd, _SAMPLE_POINTS)
            state = self.warm(values, np.full(len(values), NO_TIME), summary.index)
        self._model.state(state).seen = summary.seen
        return state

    def allows(self, values: Floats) -> NDArray[np.bool_]:
        """Which of these values the model can take. They must be finite, and at most `MAX_MAGNITUDE` in size."""
        return self._model.allows(values)

    def check(self, values: Floats, where: Callable[[int], str] = "values[{}]".format) -> None:
        """Raise InputError for the first value that `allows` refuses, named by `where`. NaN is missing, and passes."""
        if self._model.domain and not (allowed := self.allows(values) | np.isnan(values)).all():
            position = int(allowed.argmin())
            raise InputError(
                f"{where(position)} is {values[position]}, but the {self._model.name} model takes only "
                f"{self._model.domain}: correct the value, or choose another model",
                "outside_domain",
            )

    def step(self, state: State, values: Floats, times: Ints, *, returns: bool = False) -> list[Alarm]:
        """Advance `state` in place. The values must pass `check` and not be NaN, and each needs a time.

        Notices are among the alarms, with the aspect `extreme`. With `returns`, so is an all-clear for each return to
        the baseline that raises none, as under `hold`.
        """
        alarms = []
        position = self._advance(self._parameters, state, values, times, 0)
        while position >= 0:
            crossing: Any = np.frombuffer(state.data, CROSSING, 1)
            if returns or crossing["all_clear"][0] != SILENT_RETURN:
                alarms.append(self._alarm(crossing.item(), int(times[position])))
            position = self._advance(self._parameters, state, values, times, position + 1)
        return alarms

    def dump(self, state: State) -> bytes:
        return self._model.dump(state)

    def load(self, stored: bytes) -> State:
        """The state that an engine with the same settings dumped."""
        return self._model.load(stored)

    def status(self, state: State) -> Status:
        return self._model.status(state)

    def _alarm(self, crossing: tuple[Any, ...], time: int) -> Alarm:
        side, index, change_index, change_time, before, after, statistic, threshold = crossing[:8]
        aspect, all_clear, measured, expected, observed = crossing[8:]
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
            threshold=threshold,
            aspect=self._model.aspects[aspect],
            all_clear=bool(all_clear),
            expected=expected if measured else None,
            observed=observed if measured else None,
        )
