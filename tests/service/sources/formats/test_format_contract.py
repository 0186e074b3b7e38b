"""What every format in the registry must do."""

import random
from contextlib import suppress

import pytest

from service.config.stream import checked_name
from service.core.problems import Problem
from service.core.times import SECOND
from service.ingest.parse_context import ParseContext
from service.sources.formats.base import Payload
from service.sources.formats.registry import FORMATS, format_for

START = 1_700_000_000 * SECOND
every_format = pytest.mark.parametrize("form", FORMATS.values(), ids=FORMATS)
by_content_type = pytest.mark.parametrize("name", [name for name in FORMATS if FORMATS[name].subtypes])


@every_format
def test_the_example_gives_its_points_under_a_valid_name(form):
    parsed = form.parse(Payload(form.example), ParseContext())
    [(name, batch)] = parsed.batches.items()
    assert checked_name(name) == name
    assert list(zip(*batch.timed, strict=True)) == [(START, 1.5), (START + SECOND, 2.5)]
    assert not parsed.rejected


@every_format
def test_a_point_ahead_of_the_clock_is_refused_and_the_sender_is_told(form):
    try:
        parsed = form.parse(Payload(form.example), ParseContext(latest=START))
    except Problem as problem:
        refusal = problem.detail
    else:
        refusal = parsed.rejected
        assert all((batch.timed.times <= START).all() for batch in parsed.batches.values())
    assert "ahead of the server's clock" in refusal


@every_format
def test_a_damaged_body_gives_points_or_a_problem(form):
    source = random.Random(0)
    for _ in range(300):
        body = bytearray(form.example)
        start = source.randrange(len(body))
        body[start : start + source.randrange(8)] = source.randbytes(source.randrange(3))
        with suppress(Problem):
            form.parse(Payload(bytes(body)), ParseContext())


@by_content_type
def test_each_media_type_selects_its_format(name):
    for subtype in FORMATS[name].subtypes:
        assert format_for(f"application/x-{subtype}; charset=latin-1") == (FORMATS[name], "latin-1")


@by_content_type
def test_a_body_posted_to_a_stream_is_for_that_stream(name):
    form = FORMATS[name]
    [stream] = form.parse(Payload(form.example), ParseContext()).batches
    assert list(form.parse(Payload(form.example, stream), ParseContext()).batches) == [stream]
    with suppress(Problem):
        assert list(form.parse(Payload(form.example, "other"), ParseContext()).batches) == ["other"]
