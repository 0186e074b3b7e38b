"""What the client gives back, and what it raises."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray


class ClientError(Exception):
    """A request that failed. `code` and `detail` are those of the server's problem document, which is `problem`.

    Where no server answered, `status` is None and `code` is `unreachable`, or names the argument's fault.
    """

    def __init__(
        self, code: str, detail: str, status: int | None = None, problem: dict[str, Any] | None = None
    ) -> None:
        super().__init__(code, detail, status, problem)
        self.code = code
        self.detail = detail
        self.status = status
        self.problem = problem or {}

    def __str__(self) -> str:
        return self.detail


class Member(Struct, frozen=True):
    """A `stream` that takes a `share` of the blame in its group. It went in `direction`, from `before` to `after`."""

    stream: str
    share: float
    direction: Literal["up", "down"]
    before: float
    after: float


class Alarm(Struct, frozen=True, kw_only=True, tag="alarm"):
    """An alarm as the API describes it. One from a subscription has the `cursor` to resume after it.

    `id` identifies it. The `detector` of this `kind` on `stream`, which has these `labels`, raised it at the point
    with `index` and `time`, when its `statistic` passed its `threshold`. The change, in `direction` from `before` to
    `after`, began at `change_index` and `change_time`. `summary` says it in a sentence, for a stream with this `title`.
    `aspect` is what changed, with its own measure as `expected` and as `observed` where it has one. `all_clear` says
    that the stream is back to what it was. `incident` is the id of its incident, and `backfill` says that its points
    were sent as history. A group's alarm has the `group`, and its `members` with the likeliest cause first. `in_range`
    says that this one is within its own usual range.
    """

    cursor: str | None = None
    id: str
    stream: str
    detector: str
    kind: str
    direction: Literal["up", "down"]
    index: int
    time: datetime
    change_index: int
    change_time: datetime
    before: float | None
    after: float | None
    statistic: float
    threshold: float
    labels: dict[str, str] = field(default_factory=dict)
    title: str | None = None
    aspect: str = "level"
    all_clear: bool = False
    expected: float | None = None
    observed: float | None = None
    summary: str = ""
    incident: str | None = None
    backfill: bool = False
    group: str | None = None
    members: tuple[Member, ...] = ()
    in_range: bool = False


class Notice(Alarm, frozen=True, kw_only=True, tag="notice"):
    """A brief extreme, the like of which the stream has not had. It has an alarm's fields, and notifies nobody."""


class Incident(Struct, frozen=True, kw_only=True, tag="incident"):
    """A time during which `stream` is not itself. One from a subscription has the `cursor` to resume after it.

    `id` identifies it, and `state` says whether it lasts. It `began` with the first change, and `opened` with the first
    of its `alarms`, which are ids. `summary`, `aspect`, `direction`, `before`, `after`, `title`, `unit` and `labels`
    are as of that alarm. `acknowledged` and `resolved` are times, `resolution` says how it ended, and `note` is the
    latest that a person gave. Nobody is notified while it is `muted`, or while it comes only from `backfill`.
    That of a `group` has the `members` that its first alarm blames, all the group's `streams`, and the ids of the
    `member_incidents` that are listed under it.
    """

    cursor: str | None = None
    id: str
    stream: str
    state: Literal["open", "resolved"]
    summary: str
    began: datetime
    opened: datetime
    alarms: tuple[str, ...]
    acknowledged: datetime | None = None
    muted: bool = False
    resolved: datetime | None = None
    resolution: str | None = None
    note: str | None = None
    title: str | None = None
    unit: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    aspect: str = "level"
    direction: Literal["up", "down"] | None = None
    before: float | None = None
    after: float | None = None
    backfill: bool = False
    group: str | None = None
    members: tuple[Member, ...] = ()
    streams: tuple[str, ...] = ()
    member_incidents: tuple[str, ...] = ()


class Mute(Struct, frozen=True, kw_only=True):
    """Nobody is notified about `streams` from `start` up to `until`. `id` identifies it, and `note` says why."""

    id: str
    streams: tuple[str, ...]
    start: datetime = field(name="from")
    until: datetime
    note: str | None = None


class Gap(Struct, frozen=True, tag="gap"):
    """Alarms at this place in the feed are gone, though they may have been of other streams."""


class Sent(Struct, frozen=True):
    """What became of some points: how many were `accepted`, `duplicates` or `missing`, and the `alarms` they raised.

    The `late` points are among the accepted. The `dropped` ones met a rule of the server. `notices` tell of brief
    extremes.
    """

    accepted: int = 0
    duplicates: int = 0
    late: int = 0
    missing: int = 0
    alarms: tuple[Alarm, ...] = ()
    dropped: int = 0
    notices: tuple[Notice, ...] = ()

    def __add__(self, other: "Sent") -> "Sent":
        return Sent(
            self.accepted + other.accepted,
            self.duplicates + other.duplicates,
            self.late + other.late,
            self.missing + other.missing,
            self.alarms + other.alarms,
            self.dropped + other.dropped,
            self.notices + other.notices,
        )


class Replayed(Struct, frozen=True):
    """The `alarms` and `notices` that some detectors would have raised."""

    alarms: tuple[Alarm, ...]
    notices: tuple[Notice, ...] = ()


class Matched(Struct, frozen=True):
    """How many `streams` matched. A dry run has their `names` too."""

    streams: int
    names: tuple[str, ...] = ()


class History(NamedTuple):
    """Stored points in time order: their `times`, in UTC, and their `values`."""

    times: NDArray[np.datetime64]
    values: NDArray[np.float64]
