"""The times of `--from` and `--to`."""

import re
from datetime import datetime

from service.core.problems import Problem, quoted
from service.core.times import TimeReader, format_time, zone_named

_YEARS = range(1800, 2200)


def bound(flag: str, given: str | None, tz: str | None) -> str | None:
    """The time in UTC. Digits that look like a date are one, as a Unix time of their size is seldom meant."""
    reader = TimeReader(zone=zone_named(tz))
    if given is None:
        return None
    text = given.strip()
    if re.fullmatch("[0-9]{4}-[0-9]{2}", text):
        text += "-01"
    elif re.fullmatch("[0-9]{6}|[0-9]{8}", text) or (
        re.fullmatch("[0-9]{4}|[0-9]{12}|[0-9]{14}", text) and int(text[:4]) in _YEARS
    ):
        text = _date(flag, text)
    return format_time(reader.one(text, flag))


def _date(flag: str, digits: str) -> str:
    full = digits + "0101000000"[len(digits) - 4 :]
    try:
        if int(digits[:4]) in _YEARS:
            return datetime.fromisoformat(f"{full[:8]}T{full[8:]}").isoformat()
    except ValueError:
        pass
    remedy = f"write a date like 2026-01-31, or a Unix time like {digits}.0"
    raise Problem("invalid_time", f"{flag}: {quoted(digits)} is no date like 20260131; {remedy}")
