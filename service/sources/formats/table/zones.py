"""What the header of a column of times says of their zone."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from typing import NamedTuple

from service.core.problems import Problem
from service.core.times import zone_named
from service.sources.formats.table.date_formats import ZONES

_OFFSET = re.compile(r"(?<![/\w])(?:GMT|UTC) ?([+-])([01]?[0-9])(?::?([0-5][0-9]))?(?![\w.,:])")
_PLACE = re.compile(r"\b[A-Z][a-z]+(/[A-Z][\w-]*(\+[0-9]+)?){1,2}")
_UTC = re.compile(r"(?i:(?<![/a-z])(utc|gmt)(?![/a-z0-9]| ?[+\u2212\u2013-]))|(?<=[a-z])(UTC|Utc)\b|\(Z\)")
_SHORT_NAME = re.compile(r"(?<![/A-Za-z])[A-Z]{3,4}(?![/A-Za-z]| ?[+-])")


class HeaderZone(NamedTuple):
    zone: tzinfo
    sure: bool = True
    """A short name is not: people write `CET` over summer times too."""


def zone_in(header: str) -> HeaderZone | None:
    """As in `Date Time, GMT-05:00`, `time_utc`, `Time (Europe/Berlin)` and `Time (CET)`."""
    if found := _OFFSET.search(header):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return HeaderZone(timezone(int(f"{found[1]}1") * offset))
    for found in _PLACE.finditer(header):
        with suppress(Problem):
            return HeaderZone(zone_named(found[0]))
    if _UTC.search(header):
        return HeaderZone(UTC, "local" not in header.lower())
    for name in _SHORT_NAME.findall(header):
        if name.lower() in ZONES and name not in ("UTC", "GMT", "WET", "WEST"):
            return HeaderZone(timezone(timedelta(minutes=ZONES[name.lower()]), name), False)
    return None
