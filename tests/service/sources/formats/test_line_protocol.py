import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.config.stream import checked_name
from service.core.problems import Problem
from service.ingest.parse_context import ParseContext
from service.sources.formats.line_protocol import read_lines
from service.sources.formats.series import escaped, stream_name


def points(body, precision="us"):
    parsed = read_lines(body.encode(), ParseContext(), precision)
    assert not parsed.rejected
    return {
        name: [*zip(batch.timed.times.tolist(), batch.timed.values.tolist(), strict=True), *batch.untimed.tolist()]
        for name, batch in parsed.batches.items()
    }


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("m,b=2,a=1 v=-2.5e+3 7\r\nm,a=1,b=2 v=.5 6\n", {"m.v,a=1,b=2": [(6, 0.5), (7, -2500)]}),
        ("# note\n\n  m i=-7i,u=7u,yes=TRUE,no=f", {"m.i": [-7], "m.u": [7], "m.yes": [1], "m.no": [0]}),
        ('m s="a \\"b\\",c=1 2\nm x=9\\\\",v=1 -5\nm v=2 3', {"m.v": [(-5, 1), (3, 2)]}),
        ('a\\ b\\,c,t\\==x\\ y,q="z" f\\,g=1', {'a b%2Cc.f%2Cg,q="z",t%3D=x y': [1]}),
        ("disk,path=/var|x,dir=C:\\tmp used.pct=1", {"disk.used%2Epct,dir=C:\\tmp,path=|var%7Cx": [1]}),
        ("kühl °C=1", {"kühl.°C": [1]}),
        ("", {}),
    ],
)
def test_lines_are_read_as_specified(body, expected):
    assert points(body) == expected


@pytest.mark.parametrize(("precision", "micros"), [("n", 2), ("u", 2000), ("ms", 2 * 10**6), ("m", 12 * 10**10)])
def test_precisions(precision, micros):
    assert points("m v=1 2000", precision) == {"m.v": [(micros, 1)]}


@pytest.mark.parametrize(
    "line",
    [
        *("m", "m v", "m v=", "m v=1,", ",t=1 v=1", "m,t v=1", "m,t= v=1", "m,t=1,t=2 v=1", "m v=1 1.5", "m v=1 2 3"),
        *("m v=NaNs", "m v=in", "m v=1e", "m v=1_0", "m v=-1u", "m a=1,v=1.5i", 'm v="open', "m v=1 " + "9" * 19),
        "m" * 20_000 + " v=1",
    ],
    ids=lambda line: line[:20],
)
def test_a_bad_line_is_named_and_its_neighbours_are_kept(line):
    parsed = read_lines(f"good v=1\n{line}\ngood v=2".encode(), ParseContext(), "s")
    assert re.fullmatch(r"line 2: .* \(1 refused in all; the rest is stored\)", parsed.rejected)
    assert {name: batch.untimed.tolist() for name, batch in parsed.batches.items()} == {"good.v": [1, 2]}


LETTER = st.sampled_from('ab ,=."/|%~é\t#') | st.characters(categories=["L", "S", "Zs"])
WORD = st.text(LETTER, min_size=1, max_size=6)


@given(WORD, st.dictionaries(WORD, WORD, max_size=3), WORD, st.floats(-1e150, 1e150), st.integers(-(10**15), 10**15))
def test_what_a_sender_escapes_comes_back(measurement, tags, field, value, time):
    def key(text):
        return re.sub(r"([, =])", r"\\\1", text)

    head = re.sub(r"([, ])", r"\\\1", "m" + measurement) + "".join(f",{key(k)}={key(v)}" for k, v in tags.items())
    parsed = read_lines(f"{head} {key(field)}={value!r} {time}".encode(), ParseContext(), "us")
    [(name, batch)] = parsed.batches.items()
    assert parsed.labels[checked_name(name)] == {"_measurement": "m" + measurement, "_field": field, **tags}
    assert (batch.timed.times.tolist(), batch.timed.values.tolist()) == ([time], [value])


def test_no_two_series_share_a_name():
    words = ["a", "a.a", "a,a", "a=a", "a,a=a", "/", "|", "%7C", "%2E", "\n", "%0A", "x" * 300, "x" * 301]
    tag_sets = [{}, *({k: v} for k in words for v in words), {"a": "a", "a.a": "a"}]
    heads = [f"{escaped(m)}.{escaped(f, dots=True)}" for m in words for f in words]
    heads += [escaped(metric, dots=True) for metric in words]
    names = {checked_name(stream_name(head, tags)) for head in heads for tags in tag_sets}
    assert len(names) == len(heads) * len(tag_sets)


@pytest.mark.parametrize(
    "body", [b"m v=1\n" * 101, b"x\n" * 101, b"".join(b"m%d v=1\n" % n for n in range(11))], ids=len
)
def test_too_many_points_faults_or_series_stop_the_reading(body):
    with pytest.raises(Problem) as refusal:
        read_lines(body, ParseContext(most_points=100, most_streams=10), "s")
    assert refusal.value.status == 413
