"""What the library's live detectors share: one engine, one state, and the checks of a caller's input."""

from dataclasses import replace
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from detectors.arrays import as_values
from detectors.errors import InputError, option_error
from detectors.labels import index_of, like_index, numpy_times
from detectors.online.engine import Engine
from detectors.online.options import BaseSettings
from detectors.online.results import Alarm, Status
from detectors.online.saved import pack, unpack
from detectors.online.state import NO_TIME
from detectors.online.times import Times, as_times

_NO_TIMES = np.full(4096, NO_TIME)
"""Stands in for the times of a piece of a series, which spares an array as long as the whole."""

Settings = TypeVar("Settings", bound=BaseSettings)


class Detector(Generic[Settings]):
    """Watches one series. The alarms do not depend on how it is cut into calls of `update`."""

    declaration: type[Settings]

    def _configure(self, arguments: dict[str, Any]) -> None:
        """Take the local names of a kind's `__init__`. An option that is None takes its default; `for_` is `for`."""
        given = {name: value for name, value in arguments.items() if value is not None and name != "self"}
        options = {name.removesuffix("_"): value for name, value in given.items()}
        options |= options.pop("unknown")
        plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in options.items()}
        try:
            self._settings = self.declaration.model_validate(plain)
        except ValidationError as error:
            raise option_error(error, f"the options are {', '.join(self.declaration.model_fields)}") from None
        self._engine = Engine(self._settings)
        self._state = self._engine.start()

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def status(self) -> Status:
        return self._engine.status(self._state)

    def update(self, values: ArrayLike, times: Times | None = None, *, notices: bool = False) -> list[Alarm]:
        """Take a number or an array, and return the alarms that it raised. Refused input changes nothing.

        NaN and None are missing: they are skipped and get no index. `times` label the alarms, and
        durations in the options need them. They are datetimes (UTC if they have no zone), or Unix numbers whose unit
        follows from their size: s under 1e11, ms under 1e14, us under 1e17, or else ns. Alarms report microseconds
        since 1970. A pandas Series brings its own, if its index holds times, and its alarms report them as it does.

        With `notices`, the list also holds the brief extremes that `model="auto"` sees, with the aspect `extreme`.
        """
        index = index_of(values)
        labelled = times is None and index is not None and numpy_times(index).dtype.kind == "M"
        signals = self._update(values, index if labelled else times)
        alarms = [alarm for alarm in signals if notices or alarm.aspect != "extreme"]
        if not labelled:
            return alarms
        return [
            replace(alarm, time=like_index(index, alarm.time), change_time=like_index(index, alarm.change_time))
            for alarm in alarms
        ]

    def _update(self, values: ArrayLike, times: Times | None) -> list[Alarm]:
        series = as_values(values)
        stamps = None if times is None else as_times(times, len(series))
        if stamps is None and (option := self._engine.timed_option):
            raise InputError(f"{option} needs the time of each value: give times", "invalid_time")
        present = ~np.isnan(series)
        self._engine.check(series)
        if not present.all():
            series, stamps = series[present], None if stamps is None else stamps[present]
        if stamps is not None:
            return self._engine.step(self._state, series, stamps)
        alarms = []
        for start in range(0, len(series), len(_NO_TIMES)):
            alarms += self._engine.step(self._state, series[start : start + len(_NO_TIMES)], _NO_TIMES)
        return alarms

    def save(self) -> bytes:
        """The settings and the state, for `restore`."""
        settings = self.settings.model_dump_json(exclude_none=True).encode()
        return pack(settings, self._engine.summary(self._state), self._engine.dump(self._state))

    @classmethod
    def restore(cls, saved: bytes) -> Self:
        """A detector that goes on exactly as the saved one would have.

        If its model has changed since then, it keeps its settings, count and baseline, and learns the rest anew.
        """
        settings, summary, state = unpack(saved)
        try:
            detector = cls(**cls.declaration.model_validate_json(settings).model_dump())
        except ValidationError:
            raise InputError(f"restore takes the bytes that {cls.__name__}.save gave", "invalid_state") from None
        try:
            detector._state = detector._engine.load(state)
        except InputError as error:
            if error.code != "unknown_state_format" or summary is None:
                raise
            detector._state = detector._engine.from_summary(summary)
        return detector
