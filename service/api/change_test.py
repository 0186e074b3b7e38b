"""The test for one change, on stored history and on posted values."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from detectors.offline.control import Control
from detectors.offline.single_change.decision import run_change_test
from detectors.offline.single_change.options import ChangeTestOptions
from detectors.offline.single_change.results import ChangeTest
from service.api import schemas
from service.api.analyses import Series, analyse_posted, analyse_stored
from service.api.bodies import only, validated
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, Span, SpanOptions, SpanQuery, StreamName, TimeOptions

router = APIRouter(prefix="/v1", tags=["analysis"])


class StoredChangeTest(ChangeTestOptions, Span):
    """How to test which part of the history."""


class PostedChangeTest(ChangeTestOptions, schemas.Observations):
    """A series, and how to test it."""


class ChangeTestQuery(ChangeTestOptions, SpanOptions):
    pass


_REPLY = content(
    ChangeTest,
    {
        "n": 400,
        "index": 200,
        "time": "2026-01-31T11:20:00Z",
        "statistic": 4.1,
        "critical_value": 3.06,
        "p_value": 0.001,
        "significant": True,
        "before": 10.0,
        "after": 10.4,
        "settings": {"statistic": "mann_whitney", "alpha": 0.05, "calibration": "simulation", "level": "median"},
        "warnings": [],
    },
)
_STORED = content(StoredChangeTest, {"from": "2026-01-01", "statistic": "mean"})
_POSTED = content(PostedChangeTest, {"values": [2, 1, 3, 2, 1, 2, 8, 9, 7, 9, 8, 8], "statistic": "mann_whitney"})


@router.post("/streams/{name}/change-test", **documented("read", _REPLY, _STORED))
async def change_test_stream(request: CurrentRequest, name: StreamName, query: SpanQuery) -> Response:
    """Test a stream's history for one change. The index counts within the range analysed."""
    options = validated(StoredChangeTest, await request.object())
    return await analyse_stored(request, name, query.positions(options), partial(_test, options))


@router.get("/streams/{name}/change-test", **documented("read", _REPLY))
async def get_change_test(
    request: CurrentRequest, name: StreamName, query: Annotated[ChangeTestQuery, Query()]
) -> Response:
    """The same as POST, with the options in the query."""
    return await analyse_stored(request, name, query.positions(), partial(_test, query))


@router.post("/change-test", **documented("read", _REPLY, _POSTED, needed=True))
async def change_test_values(request: CurrentRequest, query: Annotated[TimeOptions, Query()]) -> Response:
    """Test the values sent for one change. Nothing is stored."""
    return await analyse_posted(request, query.reader(), ChangeTestOptions, _test)


def _test(options: ChangeTestOptions, series: Series, control: Control) -> ChangeTest:
    result = run_change_test(series.values, only(ChangeTestOptions, options), control)
    return series.reported(replace(result, time=series.time_at(result.index)), "before", "after")
