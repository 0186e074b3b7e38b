import json
import random

import msgspec
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from service.core.problems import Problem
from service.core.times import EARLIEST, LATEST, SECOND
from service.ingest.parse_context import ParseContext
from service.sources.formats.json_body import read_many_streams, read_one_stream


@given(st.lists(st.tuples(st.integers(0, 10**10), st.none() | st.floats(-1e150, 1e150)), min_size=1))
def test_every_form_gives_the_same_points_bit_for_bit(points):
    times, values = zip(*points, strict=True)
    rows = [{"stream": "s", "time": time, "value": value} for time, value in points]
    with_nan = [row | {"value": np.nan} if row["value"] is None else row for row in rows]
    kept = sorted((point for point in points if point[1] is not None), key=lambda point: point[0])
    for document in rows, with_nan, {"stream": "s", "times": times, "values": values}:
        body = json.dumps(document).encode()
        for batch in read_one_stream(body, ParseContext(), "s"), read_many_streams(body, ParseContext())["s"]:
            found = [(time, value.hex()) for time, value in zip(*batch.timed, strict=True)]
            assert found == [(time * SECOND, value.hex()) for time, value in kept]
            assert batch.missing == len(points) - len(kept)


def test_mangled_bodies_give_points_or_a_refusal_that_can_be_sent():
    dice, outcomes = random.Random(3), set()
    seeds = [
        b'[{"stream":"s","value":1.5,"time":"2026-01-31T11:30:00+01:00"},{"stream":"s","value":NaN,"time":17e8}]',
        b'{"stream":"s","values":[1,null,-2e3],"times":[1700000000000,"2026-01-31",null]}',
    ]
    pieces = [*(bytes([byte]) for byte in b'{}[]",:.-+eE09 \\\0\xff'), b"\\ud800", b"1e999", b"9" * 400, b"true", b""]
    for attempt in range(20_000):
        body = bytearray(dice.choice(seeds))
        for _ in range(dice.randint(1, 2)):
            place = dice.randrange(len(body) + 1)
            body[place : place + dice.randint(0, 4)] = dice.choice(pieces)
        try:
            many = read_many_streams(bytes(body), ParseContext()) if attempt % 2 else None
            batches = many.values() if many else [read_one_stream(bytes(body), ParseContext(), "s")]
        except Problem as problem:
            outcomes.add(msgspec.json.decode(msgspec.json.encode(problem.document()))["status"])
            continue
        outcomes.add(200)
        for timed, untimed, _ in batches:
            assert all(EARLIEST <= time <= LATEST for time in timed.times)
            assert all(abs(value) <= 1e150 for value in [*timed.values, *untimed])
    assert outcomes == {200, 400, 422}
