import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.config.stream import checked_name
from service.core.problems import Problem
from service.ingest.parse_context import ParseContext
from service.sources.formats.remote_write import decoded_size, read_samples
from tests.service.wire import STALE, block, field, series, varint

UP = {"__name__": "up", "job": "node"}


@given(
    st.dictionaries(st.text(min_size=1), st.text(min_size=1), max_size=4),
    st.dictionaries(st.integers(-(10**13), 10**13), st.just(0.0) | st.floats(-1e150, 1e150), min_size=1),
)
def test_labels_and_samples_come_back(tags, samples):
    labels = tags | {"__name__": "metric"}
    parsed = read_samples(block(series(labels, samples.items())), ParseContext())
    [(name, batch)] = parsed.batches.items()
    assert parsed.labels[checked_name(name)] == labels
    assert list(zip(*batch.timed, strict=True)) == [(time * 1000, value) for time, value in sorted(samples.items())]


def test_stale_markers_nan_and_metadata_are_passed_over():
    going = series(UP | {"x": ""}, [(1, 1), (2, math.nan), (3, STALE)])
    ended, metadata = series({"__name__": "gone"}, [(1, STALE)]), field(3, field(2, b"up"))
    parsed = read_samples(block(going, ended, metadata), ParseContext())
    assert {name: batch.size for name, batch in parsed.batches.items()} == {"up,job=node": 1}
    assert not parsed.rejected


@pytest.mark.parametrize(
    "bad",
    [
        series({"job": "nameless"}, [(1, 1)]),
        series([("__name__", "a"), ("x", "1"), ("x", "2")], [(1, 1)]),
        series({"__name__": "a"}, [(-(2**63), 1)]),
        series({"__name__": "a", "x": "??"}, [(1, 1)]).replace(b"??", b"\xff\xfe"),
    ],
    ids=["nameless", "repeated label", "before year 1", "not UTF-8"],
)
def test_a_bad_series_is_a_fault_and_the_others_are_kept(bad):
    parsed = read_samples(block(bad, series(UP, [(1, 1)])), ParseContext())
    assert "(1 refused in all" in parsed.rejected
    assert list(parsed.batches) == ["up,job=node"]


def test_a_block_that_claims_too_much_is_refused_unread():
    with pytest.raises(Problem, match="max_samples_per_send"):
        decoded_size(varint(2**31) + b"\0x", 2**40)


def test_mangled_bodies_give_points_or_a_problem():
    source, seed = random.Random(0), series(UP, [(1700000000000, 1.5), (1700000001000, 0)]) * 2
    outcomes = set()
    for attempt in range(5000):
        body = bytearray(block(seed) if attempt % 2 else seed)
        for _ in range(source.randint(1, 3)):
            at = source.randrange(len(body))
            body[at : at + source.choice((0, 1, 1, 1))] = source.randbytes(source.choice((0, 1, 1, 1)))
        mangled = bytes(body) if attempt % 2 else block(body)
        try:
            decoded_size(mangled, 2**20)
            outcomes.add(bool(list(map(checked_name, read_samples(mangled, ParseContext()).batches))))
        except Problem as problem:
            outcomes.add(problem.status)
    assert {True, 400} <= outcomes <= {True, False, 400, 413}
