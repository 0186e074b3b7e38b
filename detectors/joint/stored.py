"""The stored form of a state: a tag, a checksum, a header, the blamed members, and each monitor's arrays."""

import struct
import zlib
from typing import Any

from numpy.typing import NDArray

from detectors.errors import InputError
from detectors.joint.moments import fit
from detectors.joint.results import Member
from detectors.joint.state import JointState, Monitor, blank

VERSION = 1
"""Raise it when a field keeps its name but changes its meaning. Other changes of layout change the tag themselves."""

_HEADER = struct.Struct("<qHH??")
_MEMBER = struct.Struct("<Hd?dd")


def _arrays(monitor: Monitor) -> dict[str, NDArray[Any]]:
    return {name: array for name, array in monitor._asdict().items() if name not in ("sd", "precision")}


_LAYOUT = [(name, array.dtype.descr, array.shape) for name, array in _arrays(blank(2)).items()]
_TAG = zlib.crc32(f"joint {VERSION} {_HEADER.format} {_MEMBER.format} {_LAYOUT}".encode()).to_bytes(4)


def dump(state: JointState) -> bytes:
    monitors = [state.normal, *([state.present] if state.present else [])]
    body = b"".join(
        [
            _HEADER.pack(state.index, state.channels, len(state.blamed), len(monitors) > 1, state.is_dismissed),
            *(_MEMBER.pack(m.stream, m.share, m.direction == "up", m.before, m.after) for m in state.blamed),
            *(array.tobytes() for monitor in monitors for array in _arrays(monitor).values()),
        ]
    )
    return _TAG + zlib.crc32(body).to_bytes(4) + body


def load(stored: bytes) -> JointState:
    if not stored.startswith(_TAG):
        raise InputError(
            "this joint state is in an unknown format: load it with the version of shiftwatch that saved it",
            "unknown_state_format",
        )
    body = memoryview(stored)[8:]
    if len(body) < _HEADER.size or zlib.crc32(body).to_bytes(4) != stored[4:8]:
        raise InputError("this joint state is damaged: start a new detector", "invalid_state")
    index, channels, members, has_present, is_dismissed = _HEADER.unpack_from(body)
    read = _HEADER.size + members * _MEMBER.size
    blamed = tuple(
        Member(channel, share, "up" if is_up else "down", before, after)
        for channel, share, is_up, before, after in _MEMBER.iter_unpack(body[_HEADER.size : read])
    )
    monitors = [blank(channels) for _ in range(1 + has_present)]
    for monitor in monitors:
        for array in _arrays(monitor).values():
            array.reshape(-1).view("u1").data[:] = body[read : read + array.nbytes]
            read += array.nbytes
        fit(monitor)
    return JointState(index, monitors[0], monitors[1] if has_present else None, blamed, is_dismissed)
