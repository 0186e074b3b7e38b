"""Groups: settings, status, listing, deletion, and the analysis of their history."""

import asyncio
from dataclasses import replace
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Depends, Path, Query, Response
from pydantic import Field

from detectors.durations import Duration
from detectors.offline.control import Control
from detectors.offline.options import SegmentationOptions
from detectors.offline.results import JointChange, JointSegmentation, Segmentation
from detectors.offline.segmentation import run_segmentation
from detectors.online.options import MAX_ARL, MIN_ARL, Number
from service.api import group_schemas
from service.api.bodies import only, validated
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, NoOptions, Options, Span, SpanQuery
from service.api.replies import Json
from service.api.request_context import RequestContext
from service.api.segmentation import StoredSegmentation
from service.config.group import GroupSettings
from service.config.stream import MAX_NAME_LENGTH, checked_name
from service.core.inputs import INPUTS
from service.core.times import SECOND, format_time
from service.groups.history import GroupHistory
from service.groups.members import RowReader
from service.groups.rows import Rows
from service.ingest.alarms import as_sent, listed
from service.store.groups import GroupRecord
from service.store.mutes import MuteSet

router = APIRouter(prefix="/v1/groups", tags=["groups"])


class ListOptions(Options):
    prefix: str = Field("", description="Only names that start with this.")
    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, description="The `next` of the page before.")


class GroupReplay(Span):
    step: Duration | None = Field(None, description="The spacing of rows to try. Default: the group's own.")
    arl: Number | None = Field(None, ge=MIN_ARL, le=MAX_ARL, description="The `arl` to try. Default: the group's own.")


class GroupSegmentation(StoredSegmentation):
    step: Duration | None = Field(None, description="The spacing of rows. Default: the group's own.")


async def _name(
    request: CurrentRequest,
    name: Annotated[
        str,
        Path(
            description="The group's name: printable characters, without `/`.",
            examples=["pump1"],
            json_schema_extra={"minLength": 1, "maxLength": MAX_NAME_LENGTH},
        ),
    ],
) -> str:
    return request.permissions.require_stream(checked_name(name, "group"))


GroupName = Annotated[str, Depends(_name)]

_REPORT = content(group_schemas.GroupReport, group_schemas.REPORT_EXAMPLE)
_LIST = content(group_schemas.GroupList, {"groups": [group_schemas.REPORT_EXAMPLE], "next": "pump1"})
_REPLAYED = content(group_schemas.GroupReplayed, {"alarms": [group_schemas.ALARM_EXAMPLE], "notices": []})
_SEGMENTED = content(JointSegmentation, group_schemas.SEGMENTATION_EXAMPLE)


@router.get("", **documented("read", _LIST))
async def list_groups(request: CurrentRequest, options: Annotated[ListOptions, Query()]) -> Response:
    """The groups, in the order of their names."""
    store, prefixes = request.worker.store, (options.prefix, request.permissions.prefix)
    names = sorted(
        name
        for name in await store.groups.versions()
        if all(map(name.startswith, prefixes)) and name > (options.cursor or "")
    )
    page, mutes = names[: options.limit], await store.mutes.read()
    records = await asyncio.gather(*map(store.groups.load, page))
    groups = [_report(name, record, mutes) for name, record in zip(page, records, strict=True) if record]
    return Json({"groups": groups, "next": page[-1] if len(names) > len(page) else None})


@router.put("/{name}", **documented("admin", _REPORT, content(GroupSettings, {"streams": ["pump1.*"]}), needed=True))
async def configure_group(request: CurrentRequest, name: GroupName, _: NoOptions) -> Response:
    """Create or reconfigure a group. A new one starts on the history that its members have."""
    settings = validated(GroupSettings, await request.object())
    _require_members(request, settings)
    await request.worker.groups.configure(name, settings)
    return await get_group(request, name, _)


@router.get("/{name}", **documented("read", _REPORT))
async def get_group(request: CurrentRequest, name: GroupName, _: NoOptions) -> Response:
    """The settings in force, the members, and where the detector stands."""
    store = request.worker.store
    return Json(_report(name, await store.groups.require(name), await store.mutes.read()))


@router.delete("/{name}", status_code=204, **documented("admin", None))
async def delete_group(request: CurrentRequest, name: GroupName, _: NoOptions) -> Response:
    """Delete a group with its alarms and incidents. Its members stay."""
    await request.worker.groups.delete(name)
    return Response(status_code=204)


@router.post("/{name}/replay", **documented("read", _REPLAYED, content(GroupReplay, {"from": "2026-01-01"})))
async def replay_group(request: CurrentRequest, name: GroupName, query: SpanQuery) -> Response:
    """The alarms that the group would have raised. Nothing changes; indexes count the rows within the range."""
    options = validated(GroupReplay, await request.object())
    record, history = await _history(request, name, options, query)

    async def work() -> Response:
        async with request.worker.analyses.slot():
            return Json({"alarms": [], "notices": []} | listed(await history.replay(name, record.metadata)))

    return await request.cancel_on_disconnect(work())


@router.post("/{name}/segmentation", **documented("read", _SEGMENTED, content(GroupSegmentation, {"max_changes": 3})))
async def segment_group(request: CurrentRequest, name: GroupName, query: SpanQuery) -> Response:
    """Find the changes that the members share. Indexes count the rows within the range."""
    options, pool = validated(GroupSegmentation, await request.object()), request.worker.analyses
    record, history = await _history(request, name, options, query)

    async def work() -> Response:
        async with pool.slot():
            rows = await history.rows(record.metadata)
            return await pool.run(lambda control: Json(_segment(options, history.reader, rows, control)))

    return await request.cancel_on_disconnect(work())


def _require_members(request: RequestContext, settings: GroupSettings) -> None:
    """The key must reach every stream that the patterns could ever match."""
    for pattern in settings.streams:
        request.permissions.require_stream(pattern.partition("*")[0])


async def _history(
    request: RequestContext, name: str, options: GroupReplay | GroupSegmentation, query: SpanQuery
) -> tuple[GroupRecord, GroupHistory]:
    worker = request.worker
    record = await worker.store.groups.require(name)
    tried = options.model_dump(include={"step", "arl"}, exclude_none=True)
    _require_members(request, settings := GroupSettings.from_stored(record.settings).model_copy(update=tried))
    return record, GroupHistory(worker.store, worker.analyses, settings, query.positions(options))


def _segment(options: GroupSegmentation, reader: RowReader, rows: Rows, control: Control) -> Segmentation:
    names = [member.name for member in reader.members]
    reported = [INPUTS[reader.settings_of(member).input]().reported for member in reader.members]
    result = run_segmentation(rows.values, only(SegmentationOptions, options), control, names)
    assert isinstance(result, JointSegmentation)

    def change(found: JointChange) -> JointChange:
        channels = [
            replace(each, before=reported[each.channel](each.before), after=reported[each.channel](each.after))
            for each in found.channels
        ]
        first = channels[0] if channels else found
        time = format_time(rows.times.item(found.index))
        return replace(found, time=time, channels=channels, before=first.before, after=first.after)

    def levels(fitted: Any) -> Any:
        return fitted and [of(level) for of, level in zip(reported, fitted, strict=True)]

    segments = [replace(each, mean=levels(each.mean), median=levels(each.median)) for each in result.segments]
    return replace(result, changes=list(map(change, result.changes)), segments=segments)


def _report(name: str, record: GroupRecord, mutes: MuteSet) -> dict[str, Any]:
    metadata, progress = record.metadata, record.progress
    return {
        "name": name,
        **GroupSettings.from_stored(record.settings).model_dump(),
        "members": metadata.members,
        "full": metadata.is_full,
        "by_rule": metadata.by_rule,
        "count": progress.rows,
        "last_time": None if progress.last_time is None else format_time(progress.last_time),
        "spacing": progress.pace / SECOND or None,
        "late": progress.late,
        "last_alarm": msgspec.Raw(as_sent(metadata.last_alarm)) if metadata.last_alarm else None,
        "incident": metadata.incident and msgspec.structs.replace(metadata.incident, muted=mutes.covers(name)),
        "state": progress.status.get("state", "warming_up"),
        "status": {"joint": progress.status} if progress.status else {},
    }
