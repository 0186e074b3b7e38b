"""What is needed to read the states that the first release saved."""

import math
import struct

from detectors.online.results import Summary

RELEASED_TAGS = {
    0xE9122A19: 0xB96A4819,
    0x1BC8D9B9: 0xFCBEA711,
    0xAEEA9217: 0x183D6B6E,
    0x3418A837: 0x2EF7CE39,
    0xC28034A5: 0x839745B8,
    0x3695D751: 0x772831C1,
    0x8741AC67: 0x18056EF2,
    0x1D5605FA: 0x1D067D98,
    0xCB727CE1: 0x13982145,
    0xFAA9D045: 0xD3C6CE24,
    0xC15D02B7: 0x26FFC0D6,
    0xDFAA6843: 0xBCED13EB,
    0xC3AC7857: 0x33E256F5,
    0xAA850A47: 0x2A7F294E,
}
"""By the checksum of a layout that differs from the release's only in its names: the tag that the release gave it."""

_AUTO_TAG, _AUTO_BYTES = bytes.fromhex("c05c9901"), 7836


def released_summary(state: bytes) -> Summary | None:
    """The first release saved no summary, so it is read from the state of the one model that has changed since.

    That is `mean` under `noise: auto`. A change to another model's state needs a reader here too.
    """
    if not state.startswith(_AUTO_TAG) or len(state) != _AUTO_BYTES:
        return None
    index, seen, reference, fixed, origin, unit, primed = struct.unpack_from("<4x2q104xd8xq2dq", state)
    quick_variance, variance, level, points = struct.unpack_from("<252xd16xd232x2d", state)
    if not primed:
        return Summary(index, seen, None, None)
    [median] = struct.unpack_from("<3316xd", state)
    mean = reference if fixed else origin + unit * level if points else median
    return Summary(index, seen, mean, unit * math.sqrt(max(quick_variance, variance)))
