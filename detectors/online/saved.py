"""What `save` gives: a line of settings, a line with a summary, and the state.

A later version may not be able to read the state. It can always read the summary, and carries on from that.
"""

import json
from typing import NamedTuple

from detectors.online.released import released_summary
from detectors.online.results import Summary

_SUMMARY_START = b'{"index":'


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
            return Saved(settings, released_summary(state), state)
        line, _, state = state.partition(b"\n")
        fields = json.loads(line)
        if not fields.keys() >= set(Summary._fields):
            raise ValueError("the summary lacks a field")
        return Saved(settings, Summary(*(fields[name] for name in Summary._fields)), state)
