"""What the joint detector reports."""

from dataclasses import dataclass
from typing import Literal

from detectors.online.results import Alarm
from detectors.online.sentences import figures

_NAMED = 3
"""Members that a summary names."""


@dataclass(frozen=True, slots=True)
class Member:
    """A channel that takes a `share` of the blame. `stream` is its column's label, or else its position.

    `before` is its usual level, and `after` its mean since the change. In an alarm that is `in_range`, `before`
    can be the level that the other channels imply. In the notice of a step, they are its levels just before and after.
    """

    stream: str | int
    share: float
    direction: Literal["up", "down"]
    before: float
    after: float


@dataclass(frozen=True, slots=True)
class JointAlarm(Alarm):
    """An alarm over rows. `members` lists the likeliest cause first, and their shares add up to 1.

    `direction`, `before` and `after` are those of the first member. `in_range` says that this member is within its own
    usual range, so that the change shows only beside the others.
    """

    members: tuple[Member, ...] = ()
    in_range: bool = False

    @property
    def summary(self) -> str:
        """What happened, in one sentence."""
        return summary(self)


def summary(alarm: JointAlarm, unit: str = "", verb: str = "") -> str:
    """Such as "flow fell from 12.0 to 7.1 l/s, and pressure changed too". `unit` is that of the first member."""
    streams = (member.stream for member in alarm.members)
    first, *others = (stream if isinstance(stream, str) else f"channel {stream}" for stream in streams)
    before, after = figures(alarm.before, alarm.after)
    after += f" {unit}" if unit else ""
    if alarm.all_clear:
        return f"Back to normal, with {first} at {after}"
    briefly = "briefly " if alarm.aspect == "extreme" else ""
    if alarm.in_range:
        return f"The usual pattern {briefly}broke, most of all in {_listed([first, *others])}"
    verb = verb or ("rose" if alarm.after > alarm.before else "fell")
    moved = f"{first} {briefly}{verb} from {before} to {after}"
    return f"{moved}, and {_listed(others)} changed too" if others else moved


def _listed(names: list[str]) -> str:
    if len(names) > _NAMED:
        names = [*names[: _NAMED - 1], f"{len(names) - _NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
