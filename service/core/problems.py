"""The catalogue of errors: every refusal has a stable code, an HTTP status and a title."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from detectors.errors import InputError

_UNION_MEMBER = re.compile(r"[a-z-]+\[.*\]|constrained-[a-z]+|int|float|str")
_PLAINER = {
    "extra_forbidden": "there is no such option here; check its spelling, or leave it out",
    "model_attributes_type": "give an object with named fields",
    "too_long": "give at most {max_length}",
    "tuple_type": "give a list",
    "union_tag_not_found": "{discriminator} is missing",
}

CATALOGUE: dict[str, tuple[int, str]] = {
    "malformed_request": (400, "The request is not HTTP that can be read"),
    "malformed_body": (400, "The body cannot be read"),
    "partial_write": (400, "Some points were refused, and the others stored"),
    "unauthorized": (401, "An API key is needed"),
    "forbidden": (403, "The API key does not allow this"),
    "foreign_origin": (403, "The request comes from a page that is not trusted"),
    "not_found": (404, "No such route"),
    "unknown_stream": (404, "No such stream"),
    "unknown_group": (404, "No such group"),
    "unknown_incident": (404, "No such incident"),
    "unknown_mute": (404, "No such mute"),
    "method_not_allowed": (405, "The route does not take this method"),
    "body_stalled": (408, "The body stopped coming"),
    "already_resolved": (409, "The incident is over"),
    "name_in_use": (409, "A stream and a group cannot have the same name"),
    "too_large": (413, "The request is too large"),
    "unsupported_media_type": (415, "The body's format is not supported"),
    "invalid_input": (422, "The request cannot be carried out"),
    "invalid_name": (422, "The stream name is not allowed"),
    "invalid_option": (422, "An option is unknown or out of range"),
    "invalid_observation": (422, "An observation has the wrong form"),
    "invalid_time": (422, "A time cannot be used"),
    "invalid_value": (422, "A value cannot be used"),
    "invalid_file": (422, "The file is not a table that can be read"),
    "ambiguous_file": (422, "The file can be read in more than one way"),
    "invalid_cursor": (422, "The cursor is not one that this route gave"),
    "idempotency_key_reused": (422, "The Idempotency-Key was used for other points"),
    "outside_domain": (422, "A value is one that the model cannot produce"),
    "too_few_points": (422, "The series is too short"),
    "too_many_changes": (422, "The series cannot hold that many changes"),
    "too_many_streams": (422, "There is no room for another stream"),
    "too_many_groups": (422, "There is no room for another group"),
    "too_many_mutes": (422, "There is no room for another mute"),
    "over_budget": (422, "The analysis would pass its budget"),
    "client_left": (499, "The client closed the connection"),
    "internal_error": (500, "The server failed"),
    "overloaded": (503, "The server is overloaded"),
    "not_ready": (503, "The server is not ready"),
    "store_unavailable": (503, "Redis cannot be used just now"),
    "newer_format": (503, "The stored data is from a newer shiftwatch"),
}


class Problem(Exception):
    """A refusal. `detail` names the cause and the cure; `extra` goes into the problem document."""

    def __init__(self, code: str, detail: str, **extra: Any) -> None:
        super().__init__(detail)
        self.code = code
        # A code that is not listed comes from the statistics, which refuse only their input.
        self.status, self.title = CATALOGUE.get(code, CATALOGUE["invalid_input"])
        self.detail = detail
        self.extra = extra

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.code, self.detail), {"extra": self.extra}

    @classmethod
    def from_input_error(cls, error: InputError) -> "Problem":
        return cls(error.code, str(error))

    def document(self) -> dict[str, Any]:
        """The RFC 9457 form."""
        return {
            "type": f"urn:shiftwatch:problem:{self.code}",
            "title": self.title,
            "status": self.status,
            "code": self.code,
            "detail": self.detail.encode(errors="backslashreplace").decode(),
            **self.extra,
        }


def quoted(value: object, width: int = 60) -> str:
    """A user's value for a message: on one line, and short."""
    if isinstance(value, bytes):
        value = value[: 4 * width].decode(errors="backslashreplace")
    text = repr(value[: width + 1]) if isinstance(value, str) else reprlib.repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def describe_errors(errors: Sequence[Mapping[str, Any]], most: int = 5) -> str:
    """Pydantic's errors on one line, each after the field it concerns. The input is not echoed: it may be secret."""
    lines = []
    for error in errors[:most]:
        # The places include the members of unions that were tried, which are not fields.
        steps = [step for step in error["loc"] if not _UNION_MEMBER.fullmatch(str(step))]
        field = "".join(f"[{step}]" if isinstance(step, int) else f".{step[:80]}" for step in steps).lstrip(".")
        message = error["msg"].removeprefix("Value error, ")[:300]
        if error["type"] in _PLAINER:
            message = _PLAINER[error["type"]].format_map(error.get("ctx", {}))
        lines.append(f"{field}: {message}" if field else message)
    return "; ".join(dict.fromkeys(lines))
