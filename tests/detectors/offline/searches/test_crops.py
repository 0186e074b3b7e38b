import asyncio
from typing import Annotated

import pytest
from fastapi import FastAPI, Query
from httpx import ASGITransport, AsyncClient

from detectors import InputError, segment
from detectors.offline.options import SegmentationOptions
from tests.detectors.offline.series import make_series

VALUES = make_series("steps", 200)


@pytest.mark.parametrize("span", [[2, 60], [30, 60], [1, 3], [5, 5]])
def test_the_changes_reported_are_on_the_path(span):
    result = segment(VALUES, penalty_range=span)
    (entry,) = (entry for entry in result.path if entry.indexes == result.indexes)
    assert entry.penalty_range[0] <= result.settings["penalty_value"] <= entry.penalty_range[1]
    assert (result.settings["method"], result.settings["penalty_range"], result.warnings) == ("pelt", span, [])


def test_another_method_is_overruled_with_a_warning():
    result = segment(VALUES, method="binseg", penalty_range=[2, 60])
    assert result.path == segment(VALUES, penalty_range=[2, 60]).path
    assert "method binseg has no effect" in result.warnings[0]


@pytest.mark.parametrize("query", ["penalty_range=2&penalty_range=60", "penalty_range=2,60", "penalty_range=[2,%2060]"])
def test_a_query_string_gives_the_range(query):
    app = FastAPI()

    @app.get("/")
    async def echo(options: Annotated[SegmentationOptions, Query()]):
        return [options.method, options.penalty_range]

    async def ask():
        async with AsyncClient(transport=ASGITransport(app), base_url="http://test") as client:
            return (await client.get(f"/?{query}")).json()

    assert asyncio.run(ask()) == ["pelt", [2, 60]]


@pytest.mark.parametrize("span", [[3], [], 3, [1, 2, 3], [-1, 2], [2, 1], "1,nan", "low"])
def test_a_bad_range_is_told_the_form(span):
    with pytest.raises(InputError, match="penalty_range: give two numbers"):
        segment(VALUES, penalty_range=span)
