"""What `save` gives: a line of settings, a line with a summary, and the state.

A later version may not be able to read the state. It can always read the summary, and carries on from that.
"""

import json
import math
import struct
from typing import NamedTuple

_SUMMARY_START = b'{"index":'
_RELEASED_AUTO_TAG, _RELEASED_AUTO_BYTES = bytes.fromhex("c05c9901"), 7836


class Summary(NamedTuple):
    """The index of a detector's next point, the points that it has seen, and its baseline if it has one."""

    index: int  # type: ignore[assignment]
    seen: int
    mean: float | None
    sd: float | None


class Saved(NamedTuple):
    settings: bytes
    """As JSON."""
    summary: Summary | None
    state: bytes

    def pack(self) -> bytes:
        summary = [json.dumps(self.summary._asdict()).encode()] if self.summary else []
        return b"\n".join([self.settings, *summary, self.state])

    @staticmethod
    def unpack(packed: bytes) -> "Saved":
        """Raises ValueError if the summary is damaged."""
        settings, _, state = packed.partition(b"\n")
        if not state.startswith(_SUMMARY_START):
            return Saved(settings, _released_summary(state), state)
        line, _, state = state.partition(b"\n")
        fields = json.loads(line)
        if not fields.keys() >= set(Summary._fields):
            raise ValueError("the summary lacks a field")
        return Saved(settings, Summary(*(fields[name] for name in Summary._fields)), state)


def _released_summary(state: bytes) -> Summary | None:
    """The first release saved no summary, so it is read from the state of the one model that has changed since.

    That is `mean` under `noise: auto`. A change to another model's state needs a reader here too.
    """
    if not state.startswith(_RELEASED_AUTO_TAG) or len(state) != _RELEASED_AUTO_BYTES:
        return None
    index, seen, reference, fixed, origin, unit, primed = struct.unpack_from("<4x2q104xd8xq2dq", state)
    quick_variance, variance, level, points = struct.unpack_from("<252xd16xd232x2d", state)
    if not primed:
        return Summary(index, seen, None, None)
    [median] = struct.unpack_from("<3316xd", state)
    mean = reference if fixed else origin + unit * level if points else median
    return Summary(index, seen, mean, unit * math.sqrt(max(quick_variance, variance)))
