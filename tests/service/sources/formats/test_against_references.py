"""The parsers that give columns, held against slow and obvious ones: the same points, labels and messages.

SHIFTWATCH_FUZZ multiplies the number of bodies. Set NUMBA_BOUNDSCHECK=1 and a new NUMBA_CACHE_DIR for a long run.
"""

import json
import math
import os
import random
import struct
from dataclasses import replace
from decimal import Context, Decimal
from zoneinfo import ZoneInfo

import pytest

from service.config.keys import Permissions
from service.config.stream import MAX_NAME_LENGTH
from service.core.problems import Problem
from service.core.times import SECOND, TimeReader
from service.ingest.parse_context import ParseContext
from service.sources.formats import json_body
from service.sources.formats import line_protocol as compiled_lines
from service.sources.formats import remote_write as compiled_samples
from service.sources.formats.base import Parsed
from service.sources.formats.line_protocol import NANOSECONDS, read_lines
from service.sources.formats.remote_write import read_samples
from service.sources.formats.series_cache import SeriesCache
from tests.service.sources.formats.reference import line_protocol, remote_write
from tests.service.wire import STALE, block, field, series, varint

BODIES = 3000 * int(os.environ.get("SHIFTWATCH_FUZZ", "1"))
ANYTHING = ParseContext()
CONTEXTS = [
    ANYTHING,
    ParseContext(latest=1_700_000_000 * SECOND),
    ParseContext(check_name=Permissions(frozenset(), "m").require_stream),
]


def outcome(read, *arguments):
    """All that a caller can tell of a parser's answer, with values as their bits."""
    try:
        parsed = read(*arguments)
    except Problem as problem:
        return problem.code, problem.detail
    batches, _, labels, rejected = parsed if isinstance(parsed, Parsed) else parsed.parsed()
    points = {
        name: (timed.times.tolist(), timed.values.tobytes(), untimed.tobytes(), missing)
        for name, (timed, untimed, missing) in batches.items()
    }
    return list(points.items()), {name: list(own.items()) for name, own in (labels or {}).items()}, rejected


def same_lines(body, context=ANYTHING, precision="s"):
    found = outcome(read_lines, body, context, precision)
    assert found == outcome(line_protocol.read_lines, body, context, precision), body[:1000]
    return found


def same_samples(body, context=ANYTHING):
    found = outcome(read_samples, block(body), context)
    assert found == outcome(remote_write.read_samples, block(body), context), body[:1000]
    return found


def mutated(dice, body, pieces):
    body = bytearray(body)
    for _ in range(dice.choice((0, 1, 1, 2, 5))):
        at = dice.randrange(len(body) + 1)
        body[at : at + dice.choice((0, 1, 1, 3))] = dice.choice(pieces)
    return bytes(body)


def decimal_text(dice):
    """Any double, or a number halfway between two, or nearly: those are the hardest to round."""
    value = dice.uniform(-1, 1) * 10.0 ** dice.choice((0, 2, 17, dice.randint(-110, 110), dice.randint(-320, 308)))
    exact = Context(prec=dice.randint(15, 42))
    halfway = exact.divide(Context(prec=800).add(Decimal(value), Decimal(math.nextafter(value, 0))), 2)
    return dice.choice((repr(value), str(halfway), f"{value:.{dice.randrange(25)}f}", str(int(value))))


VALUES = ["0", "-0", "-0.0", "-0i", "007", "+1", "1.", ".5", "1e5", "1E+05", "1e-400", "1e999", "1e151", "1e", "1.e1"]
VALUES += ["-", "5i", "-5i", "5u", "-5u", f"{2**53 + 1}i", "9" * 19 + "i", f"{2**64 - 1}u", "9" * 20 + "i", "9" * 45]
VALUES += ["t", "T", "true", "TRUE", "tRUE", "f", "False", "FALSE", "nan", "-Inf", "infinity", "null", "[1]", "0x1"]
VALUES += ['"text"', '"a\\"b,c=1"', '"two\\\\"', '""']
STAMPS = list(map(str, (0, -1, -1000, -1001, 1700000000, 1700000001)))
STAMPS += ["253402300799", "253402300800", "-62135596800", "-62135596801"]
STAMPS += ["9" * 19, "-" + "9" * 19, "1" * 20, "1700000000123456789", "0" * 19]


def random_line(dice):
    tags = dice.sample(
        ["a=1", "b=/x", "a.b=%", "c\\ d=e\\,f", "é=~", "g\\==h=i", "long=" + "x" * 250], dice.randrange(4)
    )
    fields = [
        dice.choice(("v=", "w.x=", "y\\ z=")) + (dice.choice(VALUES) if dice.random() < 0.3 else decimal_text(dice))
        for _ in range(dice.randint(1, 3))
    ]
    stamp = dice.choice(("", " 1600000000", "  " + dice.choice(STAMPS)))
    return f"{','.join([dice.choice(('m', 'n', 'm/é')), *tags])} {','.join(fields)}{stamp}"


def test_line_protocol_and_its_mutations():
    dice, clean = random.Random(0), 0
    pieces = [
        *(bytes([byte]) for byte in b' ,="\\\n\r\t#-e9iu.\0\xff'),
        b"",
        b"\xef\xbb\xbf",
        b'="',
        b"\\ ",
        b",_field=x",
    ]
    for _ in range(BODIES):
        lines = dice.choice(("\n", "\r\n", "\n \t", "\n# note\n")).join(random_line(dice) for _ in range(3))
        body = mutated(dice, lines.encode()[: dice.choice((None, None, dice.randrange(100)))], pieces)
        clean += not same_lines(body, dice.choice(CONTEXTS), dice.choice(list(NANOSECONDS)))[2]
    assert BODIES / 20 < clean < BODIES


def test_values_are_bit_for_bit_those_of_float():
    dice = random.Random(1)
    texts = [text for _ in range(5 * BODIES) if abs(float(text := decimal_text(dice))) <= 1e150]
    columns = read_lines("".join(f"m v={text}\n" for text in texts).encode(), ANYTHING, "s").batches
    assert [value.hex() for value in columns.readings.tolist()] == [float(text).hex() for text in texts]


LARGE_BODIES = {
    "more lines than rows": b"".join(b"m,t=%d a=1,b=%d 5\n" % (n % 700, n) for n in range(4200)) + b"m v=x",
    "more fields than rows": b"a v=1\nm " + b",".join(b"f%d=1" % n for n in range(5000)) + b"\nz v=1",
    "fields over a megabyte": b'm v=1,s="' + b"x\n" * 2**19 + b'"\nz v=1',
    "series at the limit": b"".join(b"m" * size + b" v=1\n" for size in (16_383, 16_384, 16_385, 16_386, 40_000)),
    "many fields of a long series": b"m" * 16_000 + b" " + b",".join([b"v=1"] * 1100),
}


@pytest.mark.parametrize("case", LARGE_BODIES)
def test_large_bodies_of_lines(case):
    assert same_lines(LARGE_BODIES[case])[0]


@pytest.mark.parametrize("limit", ["most_points", "most_streams"])
def test_limits_fall_at_the_same_point(limit):
    lines = b"a v=1,w=2\nbad\nb v=1,w=x\na v=3\nc v=4\n"
    parts = [("a", 1), ("", 1), ("b", math.nan), ("a", 2), ("c", 3), ("d", 4)]
    samples = b"".join(series({"__name__": name}, [(1, value), (2, value)]) for name, value in parts)
    contexts = [replace(ANYTHING, **{limit: most}) for most in range(1, 12)]
    for same, body in (same_lines, lines), (same_samples, samples):
        assert {same(body, context)[0] == "too_large" for context in contexts} == {True, False}


def random_series(dice):
    labels = [("__name__", dice.choice(("m", "m.x", "up", "m", "")))]
    labels += dice.sample([("a", "1"), ("b", ""), ("c", "/é,"), ("d", "x" * 250), ("a", "2")], dice.randrange(3))
    times = 0, -5, 1_700_000_000_000, 1_700_000_000_001, 253_402_300_799_999, 253_402_300_800_000, -(2**63)
    values = 0, 1.5, dice.random(), STALE, math.inf, 1e151, struct.unpack("d", dice.randbytes(8))[0]
    samples = [(dice.choice(times[: dice.choice((3, 7))]), dice.choice(values)) for _ in range(dice.randrange(4))]
    if dice.random() < 0.7:
        return series(labels, samples)
    others = field(3, b"exemplar"), field(2, b""), b"\x1b\x08\x01\x1c", b"\x08\x01", b"\x25abcd", field(300, b"x")
    parts = [field(1, field(1, name.encode()) + field(2, value.encode())) for name, value in labels]
    parts += [field(2, b"\x10" + varint(time) + dice.choice((b"", *others))) for time, _ in samples]
    parts += dice.sample(others, 2)
    return field(1, b"".join(dice.sample(parts, len(parts)))) + dice.choice((b"", *others))


def test_remote_write_and_its_mutations():
    dice, damaged = random.Random(2), 0
    pieces = [b"", b"\x80\x00", b"\xff" * 9, *(bytes([byte]) for byte in (*range(32), 127, 128, 138, 255))]
    for _ in range(BODIES):
        body = mutated(dice, b"".join(random_series(dice) for _ in range(dice.randrange(4))), pieces)
        damaged += same_samples(body, dice.choice(CONTEXTS))[0] == "malformed_body"
    assert BODIES / 10 < damaged < BODIES * 0.9


def test_more_samples_and_longer_labels_than_usual():
    dense = field(1, field(1, field(1, b"__name__") + field(2, b"m")) + field(2, b"") * 500) + field(1, b"") * 500
    long = [series({"__name__": "m" * size}, [(1, 1)]) for size in range(16_367, 16_372)]
    assert len(same_samples(dense + b"".join(long))[0]) == 4


TIMES = [
    lambda dice: None,
    lambda dice: 1_600_000_000,
    lambda dice: 1_600_000_000_000 + dice.randrange(100),
    lambda dice: 1_600_000_000 + dice.random(),
    lambda dice: dice.randrange(-(10**10), 10 ** dice.randrange(21)),
    lambda dice: f"2020-10-25T02:{dice.randrange(60):02}:00",
    lambda dice: f"2016-12-31T23:59:{dice.randrange(61):02}.{dice.randrange(10**9)}{dice.choice(('Z', '+01:30'))}",
]


def random_entries(dice):
    kinds, streams = dice.sample(TIMES, dice.choice((1, 1, 2))), dice.choice((3, 10**6))
    entries, as_lists = [], dice.random() < 0.5
    for _ in range(12):
        size = dice.randrange(4) if as_lists else 1
        values = [dice.choice((None, 7, dice.random())) for _ in range(size)]
        times = [dice.choice(kinds)(dice) for _ in range(size)]
        lists = {"values": values, "times": dice.choice((times, times, times, None))}
        entry = lists if as_lists else {"value": values[0], "time": times[0]}
        entries.append({"stream": f"s{dice.randrange(streams)}", **entry})
    if dice.random() < 0.3:
        entry, key = dice.choice(entries), dice.choice(("stream", "value", "time", "values", "times"))
        entry[key] = dice.choice((None, True, 1, math.nan, "5", [], [1], [True], [[1]], {}))
        if dice.random() < 0.2:
            del entry[key]
    return entries


def test_json_entries_and_their_mutations_are_read_as_they_are_stream_by_stream(monkeypatch):
    def read(body, context, few_entries):
        monkeypatch.setattr(json_body, "_FEW_ENTRIES", few_entries)
        return Parsed(json_body.read_many_streams(body, context))

    dice, taken = random.Random(3), 0
    pieces = [*(bytes([byte]) for byte in b'{}",:.-+eE09 /zT'), b"", b"\\n", "ß".encode(), b"1e200", b"x" * 256]
    readers = TimeReader(), TimeReader(), TimeReader("ms"), TimeReader(None, ZoneInfo("Europe/Paris"))
    for _ in range(BODIES):
        body = mutated(dice, json.dumps(random_entries(dice)).encode(), pieces)
        context = replace(dice.choice(CONTEXTS[:2]), times=dice.choice(readers))
        found = outcome(read, body, context, 8)
        assert found == outcome(read, body, context, math.inf), body
        taken += isinstance(found[0], list)
    assert taken > BODIES / 10


def nearly_plain_tags(dice):
    """Mostly in order, with some that start as others do, and now and then as long as a name may be."""
    tags = sorted(
        dice.sample(["A", "_a", "_field", "__name__", "a", "a.b", "a/", "a0", "aa", "b", "z"], dice.randrange(5))
    )
    if dice.random() < 0.1:
        tags.append(dice.choice("ab"))
    size = dice.choice((1, 1, 240 // max(1, len(tags)) - dice.randrange(6)))
    return [(tag, dice.choice("x/.") * size) for tag in tags]


def test_series_that_are_plain_or_nearly():
    dice, pieces = random.Random(4), [b"", *(bytes([byte]) for byte in (*range(256), *b",=. \\\n\x12" * 20))]
    for _ in range(BODIES):
        tags, head = nearly_plain_tags(dice), dice.choice(("m", "m/x", "m.x", "m" * dice.randrange(1, 20)))
        line = ",".join([head, *map("=".join, tags)]) + " v=1,w/x=2"
        same_lines(mutated(dice, line.encode(), pieces))
        same_samples(mutated(dice, series([("__name__", head), *tags], [(1, 1)]), pieces))


@pytest.mark.parametrize("size", [MAX_NAME_LENGTH - 1, MAX_NAME_LENGTH, MAX_NAME_LENGTH + 1])
def test_only_series_that_are_not_plain_are_cached(size, monkeypatch):
    for module in compiled_lines, compiled_samples:
        monkeypatch.setattr(module, "_names", SeriesCache(module._name))
    tags = {"a": "x" * 100, "b": "/" * 100, "c": "x" * (size - 212)}
    line = ",".join(["m", *map("=".join, tags.items())]) + " v=1"
    for module, (points, *_) in (
        (compiled_lines, same_lines(line.encode())),
        (compiled_samples, same_samples(series({"__name__": "m_v", **tags}, [(1, 1)]))),
    ):
        [(name, _)] = points
        assert list(module._names.values()) == ([name] if size > MAX_NAME_LENGTH else [])
