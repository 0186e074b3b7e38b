"""What `save` gives: a line of settings, a summary, and the state.

A later version may not be able to read the state. It can always read the summary, and carries on from that.
"""

import math
import struct

from detectors.online.released import released_summary
from detectors.online.results import Summary

_MARK = b"sum1"
_SUMMARY = struct.Struct("<4sqqdd")


def pack(settings: bytes, summary: Summary, state: bytes) -> bytes:
    numbers = (math.nan if number is None else number for number in summary)
    return settings + b"\n" + _SUMMARY.pack(_MARK, *numbers) + state


def unpack(packed: bytes) -> tuple[bytes, Summary | None, bytes]:
    """The settings as JSON, the summary if there is one, and the state."""
    settings, _, rest = packed.partition(b"\n")
    if not rest.startswith(_MARK) or len(rest) < _SUMMARY.size:
        return settings, released_summary(rest), rest
    _, index, seen, *baseline = _SUMMARY.unpack_from(rest)
    mean, sd = (number if math.isfinite(number) else None for number in baseline)
    return settings, Summary(index, seen, mean, sd), rest[_SUMMARY.size :]
