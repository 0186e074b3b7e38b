"""What the joint detector remembers: arrays of plain numbers, whose sizes depend only on the number of channels."""

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.joint.results import Member
from detectors.online.models.auto.feature import Feature
from detectors.online.structs import Array, Float32, Struct

LEVELS, MOVES = 0, 1
VIEWS = 2
"""A row is seen in two views: its values, and their differences from the row before."""

DISTANCE, MOVE_DISTANCE, MEAN_DISTANCE = 0, 1, 2
OWN, RESIDUAL, MOVE_RESIDUAL = 0, 1, 2
KINDS = 3
"""There are three series of the group, and after them three of each channel.

The group's are squared Mahalanobis distances: of the values, of the moves, and of a window's mean. A channel's are
its standardised value, its residual given the other channels, and the squared residual of its move.
"""

SPANS = (1, 4, 16, 64)
SCALES, WINDOW = len(SPANS), SPANS[-1]
"""Each series is averaged over the latest so many rows."""

SHORT = 2
"""The first so many spans are short: a brief extreme can fill them."""

BLOCK = 192
"""The most rows that are learnt at once."""

NOTHING, NOTICE, STEP, ALARM, RETURN = range(5)
"""The events at which the kernel stops."""


def is_of_moves(series: int) -> bool:
    return series == MOVE_DISTANCE or (series >= KINDS and series % KINDS == MOVE_RESIDUAL)


class Window(Feature):
    """The mean of one series over one span, and that mean's own past."""

    sum: float
    centre: Float32  # for a series of squares, the usual cube root of the mean
    tolerated: Annotated[Array[Float32], 2]  # the least bar, above and below, after a person called an alarm false
    reach: Annotated[Array[Float32], 2]  # how far the departure has gone, leaving out an extreme under way
    away: Float32  # 1 or -1 from when it nears the threshold until it is back near 0


class Step(Feature):
    """One channel's steps, and their own past."""

    unit: float  # the size of the first, or 0; unlike the channel's sd it never changes, so old peaks stay true
    score: Float32  # at the latest row


class Progress(Struct):
    age: int  # rows taken, but for those of a departure
    warm_up: int  # the age at which it begins to watch
    pending: int  # rows that wait to be learnt
    due: int  # how many of them to learn before the next row
    expected: Annotated[Array[float], VIEWS]  # a channel's part in the squared distance of a usual row
    looks: Annotated[Array[float], VIEWS]  # how many independent rows those that were learnt are worth
    newest: int  # the latest row's place in `history`
    judged: int  # rows that the windows have learnt from
    score: float  # the highest at the latest row
    series: int  # this and the next say which window had it
    scale: int
    extreme: int  # rows since an extreme began, while it is open whether that lasts
    since_extreme: int
    since_notice: int  # or since what would have been one, but for the one before
    since_alarm: int
    departure: int  # rows since the first alarm, or 0
    shown: Annotated[Array[int], SCALES]  # of these, how many had a window of each span over the threshold
    calm: int  # rows for which it has looked like a return


class Monitor(NamedTuple):
    """One model of the channels, and the windows that judge rows by it."""

    progress: NDArray[Any]  # one `Progress`
    latest: Floats  # the row before
    resolution: Floats  # each channel's smallest move, or 0
    readings: Floats  # [view, channel]: how many were learnt
    mean: Floats  # [view, channel]
    covariance: Floats  # [view, channel, channel]
    rows: Floats  # [row, channel]: the pending ones, oldest first
    times: Ints
    history: NDArray[np.float32]  # [row, series]: a ring
    windows: NDArray[Any]  # [series, scale] of `Window`
    steps: NDArray[Any]  # [channel] of `Step`
    sd: Floats  # [view, channel]; this and the next follow from the rest, and are not stored
    precision: Floats  # [view, channel, channel], in units of `sd`


@dataclass(slots=True)
class JointState:
    """During a departure `normal` learns nothing and waits for the return, while `present` learns the new behaviour."""

    index: int  # of the next row
    normal: Monitor
    present: Monitor | None = None
    blamed: tuple[Member, ...] = ()  # for the departure
    is_dismissed: bool = False  # it was called a false alarm, and goes on in silence until its size is known

    @property
    def channels(self) -> int:
        return len(self.normal.latest)

    @property
    def is_away(self) -> bool:
        """Whether a departure is open: there was an alarm, and no all-clear, acceptance or dismissal since."""
        return self.present is not None and not self.is_dismissed


def blank(channels: int) -> Monitor:
    series = KINDS * (1 + channels)
    return Monitor(
        progress=np.zeros(1, Progress.dtype),
        latest=np.full(channels, np.nan),
        resolution=np.zeros(channels),
        readings=np.zeros((VIEWS, channels)),
        mean=np.zeros((VIEWS, channels)),
        covariance=np.zeros((VIEWS, channels, channels)),
        rows=np.full((BLOCK + WINDOW, channels), np.nan),
        times=np.zeros(BLOCK + WINDOW, np.int64),
        history=np.zeros((WINDOW, series), np.float32),
        windows=np.zeros((series, SCALES), Window.dtype),
        steps=np.zeros(channels, Step.dtype),
        sd=np.zeros((VIEWS, channels)),
        precision=np.zeros((VIEWS, channels, channels)),
    )


def progress_of(monitor: Monitor) -> Progress:
    return Progress(monitor.progress[0])


def rearranged(monitor: Monitor, sources: Ints) -> Monitor:
    """A monitor whose channel `i` is this one's `sources[i]`, or a new one where that is -1. It is not yet fitted."""
    new = blank(len(sources))
    to = np.flatnonzero(sources >= 0)
    kept = sources[to]
    new.progress[:], new.times[:] = monitor.progress, monitor.times
    for name in ("latest", "resolution", "readings", "mean", "rows", "steps"):
        getattr(new, name)[..., to] = getattr(monitor, name)[..., kept]
    new.covariance[:, to[:, None], to] = monitor.covariance[:, kept[:, None], kept]
    to, kept = ((KINDS * np.r_[0, each + 1][:, None] + np.arange(KINDS)).ravel() for each in (to, kept))
    new.history[:, to], new.windows[to] = monitor.history[:, kept], monitor.windows[kept]
    return new
