import pickle
from zlib import crc32

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from service.config.stream import StreamSettings
from service.core.name_lines import NameLines, joined
from service.ingest.stream import Stream
from service.ingest.table import StreamTable

NAMES = st.lists(st.text("ab,=.~", min_size=1, max_size=11), max_size=30)
SAME_CHECKSUM = ["plumless", "buckeroo"]


def lines(names):
    return NameLines.of(np.frombuffer(bytearray("".join(f"{name}\n" for name in names), "ascii"), np.uint8))


@given(names=NAMES, more=NAMES)
def test_they_behave_as_a_list_does(names, more):
    for found, expected in [
        (pickle.loads(pickle.dumps(lines(names))), names),
        (lines(names).take(np.arange(1, len(names), 2)), names[1::2]),
        (joined([lines(names), lines(more)]), names + more),
    ]:
        assert list(found) == expected
        assert found.ends.tolist() == lines(expected).ends.tolist()
        assert found.checksums.tolist() == [crc32(name.encode()) for name in expected]
        assert found.are_distinct() == (len(set(expected)) == len(expected))


def test_names_with_one_checksum_stay_apart_and_a_dropped_stream_is_not_found():
    assert len(set(lines(SAME_CHECKSUM).checksums)) == 1
    assert lines(SAME_CHECKSUM).are_distinct()
    table, asked = StreamTable(2**20), [*SAME_CHECKSUM, "plum", "absent"]
    for number, name in enumerate([*asked[:3], "later"], 1):
        if name == "later":
            table.drop("plum")
        stream = Stream.new(name, StreamSettings(), 0)
        stream.record.number = number
        table.add(stream)
        for _ in range(2):  # the second time, from the guesses
            assert table.rows_of(lines(asked)).tolist() == table.rows_of(asked).tolist()
    table.drop("plumless")
    assert table.rows_of(lines(asked)).tolist() == [-1, 1, -1, -1]
