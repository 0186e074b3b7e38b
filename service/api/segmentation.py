"""Segmentation of stored history and of posted values."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from detectors.offline.control import Control
from detectors.offline.options import SegmentationOptions
from detectors.offline.results import JointSegmentation, Segmentation
from detectors.offline.segmentation import run_segmentation
from service.api import schemas
from service.api.analyses import Series, analyse_posted, analyse_stored
from service.api.bodies import only, validated
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, Span, SpanOptions, SpanQuery, StreamName, TimeOptions

router = APIRouter(prefix="/v1", tags=["analysis"])


class StoredSegmentation(SegmentationOptions, Span):
    """How to segment which part of the history."""


class PostedSegmentation(SegmentationOptions, schemas.Observations):
    """A series or rows of several channels, and how to segment them."""

    values: list[schemas.ValueIn] | list[list[schemas.ValueIn]]  # type: ignore[assignment]


class SegmentationQuery(SegmentationOptions, SpanOptions):
    pass


_REPLY = content(
    Segmentation,
    {
        "n": 400,
        "cost": 391.2,
        "settings": {"method": "binseg", "cost": "mean", "penalty": "bic", "min_size": 1, "sd": 1.0},
        "warnings": [],
        "changes": [
            {
                "index": 200,
                "time": "2026-01-31T11:20:00Z",
                "before": 10.0,
                "after": 2.1,
                "gain": 6034.6,
                "interval": [200, 201],
            }
        ],
        "segments": [
            {"start": 0, "end": 200, "mean": 10.0, "sd": 1.0},
            {"start": 200, "end": 400, "mean": 2.1, "sd": 1.0},
        ],
    },
)
_POSTED_REPLY = content(Segmentation | JointSegmentation, _REPLY["application/json"]["example"])
_STORED = content(StoredSegmentation, {"from": "2026-01-01", "method": "binseg", "max_changes": 3})
_POSTED = content(PostedSegmentation, {"values": [2, 2.1, 1.9, 9, 9.2, 8.9], "method": "segneigh", "n_changes": 1})


@router.post("/streams/{name}/segmentation", **documented("read", _REPLY, _STORED))
async def segment_stream(request: CurrentRequest, name: StreamName, query: SpanQuery) -> Response:
    """Find the changes in a stream's history. Indexes count within the range analysed."""
    options = validated(StoredSegmentation, await request.object())
    return await analyse_stored(request, name, query.positions(options), partial(_segment, options))


@router.get("/streams/{name}/segmentation", **documented("read", _REPLY))
async def get_segmentation(
    request: CurrentRequest, name: StreamName, query: Annotated[SegmentationQuery, Query()]
) -> Response:
    """The same as POST, with the options in the query."""
    return await analyse_stored(request, name, query.positions(), partial(_segment, query))


@router.post("/segmentation", **documented("read", _POSTED_REPLY, _POSTED, needed=True))
async def segment_values(request: CurrentRequest, query: Annotated[TimeOptions, Query()]) -> Response:
    """Find the changes in the values sent, which may be rows of several channels. Nothing is stored."""
    return await analyse_posted(request, query.reader(), SegmentationOptions, _segment, takes_rows=True)


def _segment(options: SegmentationOptions, series: Series, control: Control) -> Segmentation:
    result = run_segmentation(series.values, only(SegmentationOptions, options), control)
    changes = [
        series.reported(replace(each, time=series.time_at(each.index)), "before", "after") for each in result.changes
    ]
    return replace(
        result, changes=changes, segments=[series.reported(each, "mean", "median") for each in result.segments]
    )
