"""Durations as people write them in settings: "90s", "30d", "1h30m"."""

import re
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800, "y": 31_557_600}
_PART = r"([0-9]{1,12}(?:\.[0-9]{1,6})?)(ms|s|m|h|d|w|y)"
_LONGEST = 10_000 * _SECONDS["y"]
_CURE = f"write a number and a unit ({', '.join(_SECONDS)}), such as 30d or 1h30m"


@lru_cache(maxsize=1024)
def microseconds(duration: str) -> int:
    """The length of a duration. A year is 365.25 days."""
    if not re.fullmatch(f"(?:{_PART})+", duration):
        raise ValueError(_CURE)
    seconds = sum(float(number) * _SECONDS[unit] for number, unit in re.findall(_PART, duration))
    if not _SECONDS["ms"] <= seconds <= _LONGEST:
        raise ValueError("a duration lies between 1ms and 10000y")
    return round(seconds * 1e6)


def _checked(duration: str) -> str:
    microseconds(duration)
    return duration


def _text(given: object) -> object:
    """A bare number is told that it needs a unit."""
    if not isinstance(given, str):
        raise ValueError(_CURE)
    return given


Duration = Annotated[
    str,
    Field(max_length=64, json_schema_extra={"pattern": f"^(?:{_PART})+$"}),
    AfterValidator(_checked),
    BeforeValidator(_text),
]
