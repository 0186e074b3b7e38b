"""The shapes of the replies about groups, for the OpenAPI document."""

from typing import Any

from pydantic import BaseModel, Field

from detectors.online.results import Status
from service.api import schemas
from service.config.group import GroupSettings


class GroupReport(GroupSettings):
    """The settings in force, and where the group stands."""

    name: str
    members: list[str] = Field(description="The streams that are named, and those that a wildcard has taken in.")
    full: bool = Field(description="Whether more streams match than a group can take.")
    by_rule: bool = Field(description="Whether a rule of the server keeps its list of streams.")
    count: int = Field(description="Rows fed to live detection.")
    last_time: schemas.Time | None = Field(description="The newest row's time.")
    spacing: float | None = Field(description="The seconds between rows, as learnt or given.")
    late: dict[str, int] = Field(description="For each member that has any: its points that came after `wait`.")
    last_alarm: schemas.Alarm | None
    incident: schemas.Incident | None = Field(description="The open one.")
    state: str = Field(description="warming_up, watching, or holding while it is not itself.")
    status: dict[str, Status] = Field(description="The detector's state, under `joint`, once two members have values.")


class GroupList(BaseModel):
    groups: list[GroupReport]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class GroupReplayed(BaseModel):
    alarms: list[schemas.Alarm]
    notices: list[schemas.Alarm]


_MEMBERS = ["pump1.flow", "pump1.pressure"]
_FLOW = {"direction": "down", "before": 12.0, "after": 7.1}

ALARM_EXAMPLE: dict[str, Any] = schemas.ALARM_EXAMPLE | {
    **dict.fromkeys(("stream", "group"), "pump1"),
    **dict.fromkeys(("detector", "kind", "aspect"), "joint"),
    **_FLOW,
    "statistic": 7.9,
    "threshold": 5.4,
    "summary": "pump1.flow fell from 12.0 to 7.1 l/s",
    "members": [{"stream": "pump1.flow", "share": 1.0, **_FLOW}],
    "in_range": False,
}

REPORT_EXAMPLE: dict[str, Any] = {
    "name": "pump1",
    **GroupSettings(streams=("pump1.*",)).model_dump(mode="json"),
    "members": _MEMBERS,
    "full": False,
    "by_rule": False,
    "count": 213,
    "last_time": ALARM_EXAMPLE["time"],
    "spacing": 60.0,
    "late": {},
    "last_alarm": ALARM_EXAMPLE,
    "incident": schemas.INCIDENT_EXAMPLE
    | {name: ALARM_EXAMPLE[name] for name in ("stream", "group", "aspect", "summary", "members", *_FLOW)}
    | {"unit": None, "streams": _MEMBERS, "member_incidents": []},
    "state": "holding",
    "status": {},
}

_CHANGE = {"before": 12.0, "after": 7.1, "gain": 6034.6}

SEGMENTATION_EXAMPLE: dict[str, Any] = {
    "n": 400,
    "n_channels": 2,
    "names": _MEMBERS,
    "cost": 791.2,
    "settings": {"method": "auto", "cost": "auto"},
    "warnings": [],
    "changes": [
        {
            "index": 200,
            "time": "2026-01-31T11:20:00Z",
            "interval": [200, 201],
            **_CHANGE,
            "channels": [{"channel": 0, "name": "pump1.flow", **_CHANGE}],
        }
    ],
    "segments": [
        {"start": 0, "end": 200, "mean": [12.0, 3.1], "sd": [0.6, 0.1]},
        {"start": 200, "end": 400, "mean": [7.1, 3.1], "sd": [0.6, 0.1]},
    ],
}
