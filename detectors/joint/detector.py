"""The library's joint detector: one engine, one state, and the names of the channels."""

import json
from collections import Counter
from dataclasses import replace
from typing import Any, Never, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from detectors.arrays import Floats
from detectors.errors import InputError, option_error
from detectors.joint.engine import JointEngine, JointState
from detectors.joint.results import JointAlarm
from detectors.joint.settings import MIN_CHANNELS, JointSettings
from detectors.labels import index_of, like_index, numpy_times
from detectors.offline.joint.rows import as_rows
from detectors.online.results import Status
from detectors.online.state import NO_TIME
from detectors.online.times import Times, as_times

Label = str | int


class Joint:
    """Watches 2 to 256 channels together, and names those to blame for a change.

    It learns how the channels move together and over time. It finds a large change in one, a small change in many,
    and a broken relation. The alarms do not depend on how the rows are cut into calls of `update`.

    Args:
        arl: The least mean number of rows between false alarms on steady noise. Default: 1,000,000.

    Example:
        >>> import numpy as np
        >>> rows = np.random.default_rng(0).normal(size=(600, 5))
        >>> rows[500:, 3] -= 4
        >>> [alarm] = Joint().update(rows)
        >>> alarm.change_index, alarm.members[0].stream, alarm.members[0].direction
        (500, 3, 'down')
    """

    def __init__(self, *, arl: float | None = None, **unknown: Never) -> None:
        given = {} if arl is None else {"arl": arl.item() if isinstance(arl, np.generic) else arl}
        try:
            self._engine = JointEngine(JointSettings.model_validate(given | unknown))
        except ValidationError as error:
            raise option_error(error, f"the options are {', '.join(JointSettings.model_fields)}") from None
        self._labels: list[Label] = []
        self._state: JointState | None = None

    @property
    def settings(self) -> JointSettings:
        return self._engine.settings

    @property
    def status(self) -> Status:
        """It is `holding` from an alarm until the all-clear, `accept` or `dismiss`."""
        return self._engine.status(self._state or self._engine.start(MIN_CHANNELS))

    def update(self, rows: ArrayLike, times: Times | None = None, *, notices: bool = False) -> list[JointAlarm]:
        """Take a 2-D array, a DataFrame or one row, and return the alarms raised. Refused input changes nothing.

        NaN and None are missing, and every row gets an index. A DataFrame's columns are matched by name: a new one
        adds a channel, and one that is absent is missing. `times` label the alarms, as for `Glr`, and so does a
        DataFrame's index if it holds times.

        With `notices`, the list also holds brief extremes, with the aspect `extreme`.
        """
        values, labels = _table(rows)
        index = index_of(rows) if labels and cast(Any, rows).ndim == 2 else None
        labelled = times is None and index is not None and numpy_times(index).dtype.kind == "M"
        times = index if labelled else times
        stamps = np.full(len(values), NO_TIME) if times is None else as_times(times, len(values))
        if not len(values):
            return []
        known = list(dict.fromkeys(self._labels + labels)) if labels else self._labels or [*range(values.shape[1])]
        if labels and labels != known:
            given, values = values, np.full((len(values), len(known)), np.nan)
            values[:, [known.index(label) for label in labels]] = given
        if self._state is None:
            self._state = self._engine.start(len(known))
        elif added := len(known) - len(self._labels):
            self._engine.rearrange(self._state, [*range(len(self._labels)), *[None] * added])
        self._labels = known
        alarms = [
            replace(alarm, members=tuple(replace(m, stream=known[cast(int, m.stream)]) for m in alarm.members))
            for alarm in self._engine.step(self._state, values, stamps)
            if notices or alarm.aspect != "extreme"
        ]
        if not labelled:
            return alarms
        return [
            replace(alarm, time=like_index(index, alarm.time), change_time=like_index(index, alarm.change_time))
            for alarm in alarms
        ]

    def accept(self) -> None:
        """After an alarm, take the behaviour since then as the new normal."""
        if self._state:
            self._engine.accept(self._state)

    def dismiss(self) -> None:
        """After an alarm, call it false: events of its kind and size raise no more alarms."""
        if self._state:
            self._engine.dismiss(self._state)

    def save(self) -> bytes:
        """The settings, the channels' names and the state, for `restore`."""
        state = self._state
        head = {"joint": self.settings.model_dump(), "labels": self._labels, "index": state.index if state else 0}
        return json.dumps(head).encode() + b"\n" + (self._engine.dump(state) if state else b"")

    @classmethod
    def restore(cls, saved: bytes) -> Self:
        """A detector that goes on exactly as the saved one would have.

        If its model has changed since then, it keeps its settings, channels and count, and learns the rest anew.
        """
        try:
            line, _, state = saved.partition(b"\n")
            head = json.loads(line)
            detector, labels, index = cls(**head["joint"]), list(head["labels"]), int(head["index"])
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError("restore takes the bytes that Joint.save gave", "invalid_state") from None
        detector._labels = labels
        try:
            detector._state = detector._engine.load(state) if labels else None
        except InputError as error:
            if error.code != "unknown_state_format":
                raise
            detector._state = detector._engine.start(len(labels), index)
        return detector


def _table(rows: Any) -> tuple[Floats, list[Label] | None]:
    """The rows, and a DataFrame's labels. A flat sequence or a Series is one row."""
    if not hasattr(rows, "iloc"):
        if isinstance(rows, np.ndarray):
            rows = rows[None][: rows.size] if rows.ndim < 2 else rows
        elif isinstance(rows, list | tuple) and not (rows and np.iterable(rows[0])):
            rows = [rows] if rows else np.empty((0, 0))
        return as_rows(rows if np.iterable(rows) else [[rows]]), None
    frame = rows if rows.ndim == 2 else rows.to_frame().T
    labels = [int(each) if isinstance(each, int | np.integer) else str(each) for each in frame.columns]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"two columns are called {repeated[0]!r}: give each its own name", "invalid_value")
    return as_rows(frame), labels
