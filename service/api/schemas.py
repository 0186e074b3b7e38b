"""The shapes of observations and replies, for the OpenAPI document. Routes encode replies directly, which is faster."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from detectors.online.excursions import FalseAlarm
from detectors.online.results import Aspect, Status
from service.config.stream import StreamSettings
from service.ingest.incidents import MAX_LISTED_ALARMS
from service.store.incidents import Resolution, State

Time = Annotated[str, Field(description="RFC 3339, UTC.", json_schema_extra={"format": "date-time"})]
TimeIn = Annotated[
    str | float | None, Field(description="RFC 3339, a date or a Unix number. Null is the time of arrival.")
]
ValueIn = Annotated[float | None, Field(description="At most 1e150 in size. Null and NaN are missing.")]


class _Closed(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Observation(_Closed):
    value: ValueIn
    time: TimeIn = None


class Observations(_Closed):
    values: list[ValueIn]
    times: list[TimeIn] | None = None


class NamedObservation(Observation):
    stream: str


class NamedObservations(Observations):
    stream: str


class ProblemDocument(BaseModel):
    """RFC 9457. `code` is stable; `detail` names the cause and the cure."""

    type: str
    title: str
    status: int
    code: str
    detail: str
    option: str | None = Field(None, description="With `ambiguous_file`: the option that settles it.")
    choices: list[str] = Field([], description="The values that it may take.")
    failed: dict[str, str] = Field({}, description="If only some streams failed: the code of each, by name.")
    streams: int | None = Field(None, description="If a change by pattern stopped: how many streams it had done.")


class Member(BaseModel):
    """A stream that takes a share of the blame for its group's alarm."""

    stream: str
    share: float = Field(description="The shares of an alarm's members add up to 1.")
    direction: Literal["up", "down"]
    before: float
    after: float


class Alarm(BaseModel):
    id: str = Field(description="The same wherever the alarm appears.")
    stream: str
    title: str | None = Field(None, description="The stream's title, when the alarm was raised.")
    detector: str
    kind: str
    direction: Literal["up", "down"]
    index: int = Field(description="The point that crossed the threshold, among those fed to live detection.")
    time: Time
    change_index: int = Field(description="The estimated first point after the change.")
    change_time: Time
    before: float | None = Field(description="Null only in a `silence` alarm.")
    after: float | None
    statistic: float
    threshold: float
    aspect: Literal[Aspect, "silence"] = Field(description="What changed. `extreme` marks a notice.")
    all_clear: bool = Field(description="Whether the stream has come back to what it was.")
    expected: float | None = Field(None, description="The aspect's own measure as it should be, where it has one.")
    observed: float | None = Field(None, description="The same measure as it is.")
    summary: str = Field(description="What happened, in one sentence.")
    incident: str | None = Field(None, description="The id of its incident, if it has one.")
    backfill: bool = Field(False, description="Whether its points came with `backfill=true`.")
    labels: dict[str, str] = Field({}, description="The stream's labels.")
    group: str | None = Field(None, description="Only in a group's alarm: its name, which is also the `stream`.")
    members: list[Member] = Field([], description="Only in a group's alarm: the likeliest cause first.")
    in_range: bool = Field(False, description="Only in a group's alarm: whether that member is in its usual range.")


class Incident(BaseModel):
    """The time during which a stream is not itself. Its first alarm gives the fields that they share."""

    id: str
    state: State
    stream: str
    title: str | None = None
    unit: str | None = None
    summary: str
    aspect: Literal[Aspect, "silence"]
    direction: Literal["up", "down"]
    before: float | None
    after: float | None
    began: Time = Field(description="The first alarm's `change_time`.")
    opened: Time = Field(description="The first alarm's `time`.")
    alarms: list[str] = Field(description=f"The ids of its first {MAX_LISTED_ALARMS} alarms, and of its all-clear.")
    acknowledged: Time | None = None
    muted: bool = Field(description="Whether a mute covers its stream now.")
    resolved: Time | None = Field(None, description="The time of the point that ended it, or when a person did.")
    resolution: Resolution | None = None
    note: str | None = Field(None, description="The latest that came with an acknowledgement or a resolution.")
    backfill: bool = Field(description="Whether the stream has had only backfilled points since it was opened.")
    labels: dict[str, str]
    group: str | None = Field(None, description="Only in a group's incident: its name, which is also the `stream`.")
    members: list[Member] = Field([], description="Only in a group's incident: those that its first alarm blames.")
    streams: list[str] = Field([], description="Only in a group's incident: the group's members.")
    member_incidents: list[str] = Field([], description="Only in a group's incident: the ids of those listed under it.")


class IncidentList(BaseModel):
    incidents: list[Incident]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class Mute(BaseModel):
    id: str
    streams: list[str]
    start: Time = Field(alias="from")
    until: Time
    note: str | None


class MuteList(BaseModel):
    mutes: list[Mute]


Notices = Annotated[list[Alarm], Field(description="Brief extremes. Left out when there are none.")]


class AlarmList(BaseModel):
    alarms: list[Alarm]
    cursor: str = Field(description="Pass it as `after` to go on from here.")
    gap: bool = Field(description="Whether retention has removed alarms that followed `after`.")


class Replayed(BaseModel):
    alarms: list[Alarm]
    notices: Notices = []


class IngestReply(BaseModel):
    accepted: int = Field(description="Points stored, late ones included.")
    duplicates: int = Field(description="Points that an earlier request had stored.")
    late: int = Field(description="Points older than the stream's newest. Live detectors skip them.")
    missing: int
    dropped: int = Field(0, description="Points that a rule of the server drops. Left out when there are none.")
    alarms: list[Alarm]
    notices: Notices = []
    notes: list[str] = Field([], description="For a file: how it was read, and what was left out.")
    streams: list[str] = Field([], description="For a file posted to `/v1/observations`: its streams, in order.")


class History(BaseModel):
    times: list[Time]
    values: list[float]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class StreamReport(StreamSettings):
    """The settings in force, and where the stream stands."""

    name: str
    labels: dict[str, str] = Field({}, description="The tags or labels of the series, from InfluxDB or Prometheus.")
    count: int = Field(description="Points in the history.")
    last_time: Time | None = Field(description="The newest point's time.")
    last_value: float | None
    last_seen: Time | None = Field(description="When a point last arrived.")
    last_alarm: Alarm | None
    incident: Incident | None = Field(description="The open one.")
    false_alarms: list[FalseAlarm] = Field([], description="The events that a person has said are to raise no alarm.")
    state: str = Field(
        description="The first that applies to it or any detector: silent, holding, warming_up, watching."
    )
    status: dict[str, Status] = Field(description="Each detector's state, by its name.")


class StreamList(BaseModel):
    streams: list[StreamReport]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class BulkReply(BaseModel):
    streams: int = Field(description="How many streams matched.")
    names: list[str] = Field([], description="With `dry_run`: all their names, in order.")


class Health(BaseModel):
    status: str


ALARM_EXAMPLE: dict[str, Any] = {
    "id": "5f0c3a9e41b7d2c68e13f4a0",
    "stream": "freezer",
    "title": None,
    "detector": "glr",
    "kind": "glr",
    "direction": "up",
    "index": 212,
    "time": "2026-01-31T11:32:00Z",
    "change_index": 200,
    "change_time": "2026-01-31T11:20:00Z",
    "before": -18.1,
    "after": -15.2,
    "statistic": 31.4,
    "threshold": 28.0,
    "aspect": "level",
    "all_clear": False,
    "expected": None,
    "observed": None,
    "summary": "Rose from -18.1 to -15.2 °C",
    "incident": "03hgjb3fa8m0000003a5u31qjp0rfkm6",
    "backfill": False,
}

INCIDENT_EXAMPLE: dict[str, Any] = {
    "id": ALARM_EXAMPLE["incident"],
    "state": "open",
    **{name: ALARM_EXAMPLE[name] for name in ("stream", "title", "summary", "aspect", "direction", "before", "after")},
    "unit": "°C",
    "began": ALARM_EXAMPLE["change_time"],
    "opened": ALARM_EXAMPLE["time"],
    "alarms": [ALARM_EXAMPLE["id"]],
    **dict.fromkeys(("acknowledged", "resolved", "resolution", "note")),
    "muted": False,
    "backfill": False,
    "labels": {},
}
