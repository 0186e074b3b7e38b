"""The joint detector as a pure step: settings, a state and rows give the next state and the alarms."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, cast

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.errors import InputError
from detectors.joint import blame, moments, stored
from detectors.joint.kernel import advance, resume
from detectors.joint.results import JointAlarm, Member
from detectors.joint.settings import JointSettings, check_channels
from detectors.joint.state import (
    ALARM,
    LEVELS,
    RETURN,
    STEP,
    WINDOW,
    JointState,
    Monitor,
    blank,
    progress_of,
    rearranged,
)
from detectors.online.models.auto.feature import MEMORY, Z
from detectors.online.results import Status
from detectors.online.state import NO_TIME

__all__ = ["JointEngine", "JointState"]

WARM_UP = 100

SETTLE = 256
"""Rows for which new behaviour is learnt before it is watched. Each further alarm that it raises doubles them."""

YOUNG = 500
"""A departure that begins within so many rows, and ends, is learnt as part of the routine."""

TOLERANCE = 1.25
"""After a false alarm, an event must be this many times as large."""

IN_RANGE = 2.0
"""In sd."""


class JointEngine:
    """Runs one set of settings. It holds no group's state, so any number of groups and threads can share it."""

    dump, load = staticmethod(stored.dump), staticmethod(stored.load)

    def __init__(self, settings: JointSettings) -> None:
        self.settings = settings

    def start(self, channels: int, index: int = 0) -> JointState:
        """A state that has seen nothing, and whose first row will have this index."""
        check_channels(channels)
        return JointState(index, _new_monitor(channels, WARM_UP))

    def step(self, state: JointState, rows: Floats, times: Ints) -> list[JointAlarm]:
        """Advance `state` in place. NaN is missing, and other values are at most `MAX_MAGNITUDE` in size.

        Notices are among the alarms, with the aspect `extreme`. Each member's `stream` is its channel's position.
        """
        rows, times = np.require(rows, np.float64, ["C", "A", "W"]), np.require(times, np.int64, ["C", "A", "W"])
        if rows.shape != (len(times), state.channels):
            raise InputError(
                f"rows have the shape {rows.shape}: give {len(times)} rows of {state.channels} values", "invalid_value"
            )
        alarms, first = [], state.index
        while (done := state.index - first) < len(rows):
            is_heard = not state.is_dismissed
            raised = self._advance(state, state.normal, rows[done:], times[done:])
            alarms += raised if is_heard else []
        return alarms

    def rearrange(self, state: JointState, sources: Sequence[int | None]) -> None:
        """Add, drop or reorder channels: channel `i` becomes the former `sources[i]`, or a new one for None."""
        check_channels(len(sources))
        places = np.array([-1 if source is None else source for source in sources])
        state.normal = rearranged(state.normal, places)
        state.present = state.present and rearranged(state.present, places)
        for monitor in filter(None, (state.normal, state.present)):
            moments.fit(monitor)
        kept = [member for member in state.blamed if member.stream in sources]
        total = sum(member.share for member in kept)
        state.blamed = tuple(
            replace(member, stream=sources.index(cast(int, member.stream)), share=member.share / total)
            for member in kept
        )

    def accept(self, state: JointState) -> None:
        """End an open departure, and take what has been learnt since its latest alarm as the new normal."""
        if state.present and state.is_away:
            progress_of(state.present).warm_up = WARM_UP
            state.normal, state.present, state.blamed = state.present, None, ()

    def dismiss(self, state: JointState) -> None:
        """End an open departure as a false alarm. Events of its kind and size raise no more alarms."""
        if state.is_away:
            state.is_dismissed = True
            self._end_if_dismissed(state)

    def threshold(self, state: JointState) -> float:
        """Normal noise passes it in one window less than once in `7 * arl * channels` rows."""
        return math.sqrt(2 * math.log(self.settings.arl * state.channels))

    def status(self, state: JointState) -> Status:
        progress = progress_of(state.normal)
        stage: Literal["warming_up", "watching", "holding"] = "holding" if state.is_away else "watching"
        if progress.age < progress.warm_up:
            stage = "warming_up"
        seen = progress.age + progress.departure
        statistic = progress.score if stage == "watching" else None
        return Status(stage, seen, progress.warm_up, None, None, statistic, self.threshold(state))

    def _advance(self, state: JointState, monitor: Monitor, rows: Floats, times: Ints) -> list[JointAlarm]:
        """Take rows up to the monitor's next stop. During a departure, `present` takes those before it too."""
        first, progress, alarms = state.index, progress_of(monitor), []
        taken, event = advance(monitor, self.threshold(state), rows, times)
        end = taken - (event in (ALARM, RETURN))  # either ends `present`, which need not see that row
        while progress.departure and state.present and (done := state.index - first) < end:
            alarms += self._advance(state, state.present, rows[done:end], times[done:end])
            if state.normal is not monitor:
                return alarms
        state.index = first + taken
        if event == RETURN:
            alarms.append(self._all_clear(state))
            self._end(state)
        elif event == ALARM and monitor is state.present and blame.is_on_the_way_back(state.normal, monitor):
            progress.warm_up, progress.extreme = progress.age + SETTLE, 0
        elif event == ALARM:
            alarms.append(self._alarm(state, monitor))
            self._depart(state, monitor, alarms[-1].members)
        elif event == STEP and monitor is state.normal:
            alarms.append(self._step_notice(state, monitor))
        elif event and monitor is state.normal:
            alarms.append(replace(self._alarm(state, monitor), aspect="extreme"))
        if progress.due and progress.departure:
            moments.drop(monitor, progress.due)
            self._end_if_dismissed(state)
        elif progress.due:
            moments.learn(monitor, progress.due)
        return alarms

    def _depart(self, state: JointState, monitor: Monitor, members: tuple[Member, ...]) -> None:
        """Behaviour that has lasted longer than the normal one becomes the one to come back to."""
        progress = progress_of(monitor)
        settle = min(2 * progress.warm_up, MEMORY) if monitor is state.present else SETTLE
        progress.since_alarm = progress.extreme = 0
        if not progress.departure and progress.age >= progress_of(state.normal).age:
            if progress.pending > WINDOW:
                moments.learn(monitor, progress.pending - WINDOW)
            progress.departure, progress.calm, progress.shown[:] = 1, 0, [0] * len(progress.shown)
            state.normal, state.blamed = monitor, members
        state.present = _new_monitor(state.channels, settle)

    def _end_if_dismissed(self, state: JointState) -> None:
        if state.is_dismissed and progress_of(state.normal).departure >= WINDOW:
            self._end(state)

    def _end(self, state: JointState) -> None:
        windows = state.normal.windows
        if state.is_dismissed:
            bars = windows["peak"] * (TOLERANCE * Z / self.threshold(state))
            windows["tolerated"] = np.maximum(windows["tolerated"], bars)
        elif state.present and progress_of(state.normal).age < YOUNG:
            moments.merge(state.normal, state.present)
            windows[:] = state.normal.history[:] = progress_of(state.normal).judged = 0  # they judged by another model
        resume(state.normal)
        state.present, state.blamed, state.is_dismissed = None, (), False

    def _alarm(self, state: JointState, monitor: Monitor) -> JointAlarm:
        progress, count = progress_of(monitor), blame.rows_since_change(monitor)
        members = blame.members(monitor, count)
        first = members[0]
        in_range = abs(first.after - first.before) < IN_RANGE * monitor.sd[LEVELS, cast(int, first.stream)]
        members = blame.beside_the_others(monitor, count, members) if in_range else members
        alarm = self._signal(state, monitor, members, count)
        return replace(alarm, statistic=progress.score, in_range=bool(in_range))

    def _step_notice(self, state: JointState, monitor: Monitor) -> JointAlarm:
        count, members = blame.latest_step(monitor, self.threshold(state))
        notice = self._signal(state, monitor, members, count)
        return replace(notice, aspect="extreme", statistic=float(monitor.steps["score"].max()))

    def _all_clear(self, state: JointState) -> JointAlarm:
        """It names the members of the first alarm, or every channel if these have all left the group."""
        usual = state.normal.mean[LEVELS].tolist()
        now = np.where(np.isnan(state.normal.latest), usual, state.normal.latest).tolist()
        blamed = state.blamed or [Member(i, 1 / len(usual), "up", level, level) for i, level in enumerate(usual)]
        members = tuple(
            Member(m.stream, m.share, "down" if m.direction == "up" else "up", m.after, now[cast(int, m.stream)])
            for m in blamed
        )
        count = blame.rows_since_return(state.normal, members[0])
        return replace(self._signal(state, state.normal, members, count), all_clear=True)

    def _signal(self, state: JointState, monitor: Monitor, members: tuple[Member, ...], count: int) -> JointAlarm:
        """About the monitor's latest `count` rows."""
        end = progress_of(monitor).pending
        began, time = int(monitor.times[end - count]), int(monitor.times[end - 1])
        return JointAlarm(
            detector="joint",
            kind="joint",
            aspect="joint",
            direction=members[0].direction,
            index=state.index - 1,
            time=None if time == NO_TIME else time,
            change_index=state.index - count,
            change_time=None if began == NO_TIME else began,
            before=members[0].before,
            after=members[0].after,
            statistic=0.0,
            threshold=self.threshold(state),
            members=members,
        )


def _new_monitor(channels: int, warm_up: int) -> Monitor:
    monitor = blank(channels)
    progress_of(monitor).warm_up = warm_up
    moments.fit(monitor)
    return monitor
