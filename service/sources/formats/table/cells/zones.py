"""What a header, a title or a column says of the times' zone."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from typing import NamedTuple

from service.core.problems import Problem, quoted
from service.core.times import zone_named
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.date_formats import ZONES
from service.sources.formats.table.source import ambiguous

_OFFSET = re.compile(
    r"(?:(?<![/A-Z])(?i:GMT|UTC) ?|[(\[](?=.[0-9]{2}:?[0-9]{2}))([+-])([01]?[0-9])(?::?([0-5][0-9]))?(?![\w.,:])"
)
_PLACE = re.compile(r"\b[A-Z][a-z]+(/[A-Z][\w-]*(\+[0-9]+)?){1,2}")
_UTC = re.compile(r"(?i:(?<![/a-z])(utc|gmt)(?![/a-z0-9]| ?[+-]| [0-9]+:))|(?<=[a-z])(UTC|Utc)\b|\(Z\)")
_SHORT_NAME = re.compile(r"(?<![/A-Z])[A-Z]{3,4}(?![/A-Za-z]| ?[+-])")
_ANY_CASE = re.compile(r"(?<=[+(\[_])(?i:[a-z]{2,3}t|wib|wita|msk|mes?z)(?=[)\]]|\s*$)")  # `time_cet`
_BIAS = re.compile(r"\(PDH-[CT]SV [0-9.]+\) \(.*\)\((-?[0-9]{1,3})\)")  # Windows' minutes behind UTC
_BARE_OFFSET = re.compile(r"([+-]?)([01]?[0-9])(?::?([0-5][0-9])(?::00)?|(\.[0-9]+))?")
_SETTING = re.compile(
    r"(?i:(time[ _]?zone|\btz|zeitzone|zeitbezug|utc[ _]offset)\s*[:=]"
    r"|\btime(stamp)?s (are in|in|are)\b)\s*(?P<zone>.+)"
)
_SHARED_NAMES = {
    "CST": ("Etc/GMT+6", "America/Chicago", "Asia/Shanghai"),
    "CDT": ("America/Chicago", "America/Havana"),
    "IST": ("Asia/Kolkata", "Europe/Dublin", "Asia/Jerusalem"),
    "BST": ("Europe/London", "Asia/Dhaka"),
    "AST": ("Etc/GMT+4", "America/Halifax", "Asia/Riyadh"),
    "ET": ("America/New_York",),
    "CT": ("America/Chicago",),
    "PT": ("America/Los_Angeles",),
}
_OTHER_NAMES = "ADT ART CAT CLT COT EAT GST ICT IDT IRST MMT MYT NDT NPT NST PET PHT PKT TRT VET WAT WIT"
_SUMMER_TIMES = {"CET/CEST": "Europe/Berlin", "MEZ/MESZ": "Europe/Berlin", "EET/EEST": "Europe/Athens"}
_SUMMER_TIMES |= {"GMT/BST": "Europe/London", "EST/EDT": "America/New_York", "CST/CDT": "America/Chicago"}
_SUMMER_TIMES |= {"MST/MDT": "America/Denver", "PST/PDT": "America/Los_Angeles"}
_LONG_NAME = re.compile(
    r"(?i:\b(eastern|central|mountain|pacific)\b( \w+)? time|\b(?!local)\w+ (standard|daylight) time)"
    r"|(?i:utc|gmt) ?[-+0-9][0-9.,:]+|(?i:times? (in |are )*(eastern|central|mountain|pacific))"
)
_NO_ZONE = "L[SD]T|DST|ISO|RTC|PLC|GPS|NTP|SEC|MIN|HRS|DAY|END|RAW|UHR|[YMDHSJTA]+"
_CAPITALS = re.compile(rf"(?<=[(\[ _])(?!({_NO_ZONE})\b)[A-Z]{{3}}T?(?=[)\]]|\s*$)")
"""What may be a zone's short name in the times' header."""
_STAMP = re.compile(r"[0-9]:[0-9]{2}(?<![+-]..:..)(?<![+-].:..)[0-9:.]*( ?[AP]M)? ?[(\[]?[A-Z]*[-+0-9:]*")
_IN_TITLE = re.compile(rf"{_PLACE.pattern}|\b(?i:UTC|GMT)( ?[+\u2212-][0-9:]+)?\b|\b[A-Z]{{3,4}}(/[A-Z]{{3,4}})?\b")
AMERICAN = {"CST": -360, "CDT": -300, "AST": -240, "ADT": -180}


class HeaderZone(NamedTuple):
    zone: tzinfo
    sure: bool = True
    """A short name is not: people write `CET` over summer times too."""


def zone_in(header: str) -> HeaderZone | None:
    """As in `Date Time, GMT-05:00`, `time_utc`, `Time (Europe/Berlin)` and `Time (CET)`."""
    header = re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", header))
    header = _ANY_CASE.sub(lambda found: found[0].upper(), header)
    for place in _PLACE.finditer(header):  # before any offset beside it, which holds for half the year
        with suppress(Problem):
            return HeaderZone(zone_named(place[0]))
    if found := _OFFSET.search(header):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return HeaderZone(timezone(int(f"{found[1]}1") * offset))
    if found := _BIAS.search(header):
        return HeaderZone(timezone(-timedelta(minutes=int(found[1]))))
    if pair := next((zone for names, zone in _SUMMER_TIMES.items() if names in header), None):
        return HeaderZone(zone_named(pair))
    if _UTC.search(header):
        return HeaderZone(UTC, "local" not in header.lower())
    for name in _SHORT_NAME.findall(header):
        if name.lower() in ZONES and name not in ("UTC", "GMT", "WET", "WEST"):
            return HeaderZone(timezone(timedelta(minutes=ZONES[name.lower()]), name), False)
    return None


def zone_called(cell: str, header: str = "") -> tzinfo | None:
    """The zone that a cell is: `EDT`, `Europe/Berlin`, `UTC+1`, `-05:00`, or hours, minutes or seconds ahead of UTC."""
    if "min" in header and re.fullmatch(r"[+-]?[0-9]{1,3}", cell):
        return timezone(timedelta(minutes=int(cell)))
    seconds = re.fullmatch(r"[+-]?[0-9]{1,3}00", cell) and int(cell) % 900 == 0 and abs(int(cell)) <= 50_400
    if seconds and ("sec" in header or not re.fullmatch(r"[+-](0[0-9]|1[0-4])00", cell)):
        return timezone(timedelta(seconds=int(cell)))
    if (found := _BARE_OFFSET.fullmatch(cell)) and int(found[2]) <= 14 and (len(cell.lstrip("+-")) != 3 or found[4]):
        offset = timedelta(hours=int(found[2]) + float(found[4] or 0), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    if cell.lower() in ZONES:
        return timezone(timedelta(minutes=ZONES[cell.lower()]), cell)
    named = zone_in(cell) if " " not in cell.replace("UTC ", "").replace("GMT ", "") else None
    return named.zone if named else None


def zone_above(rows: Sequence[Sequence[str]]) -> tuple[str, tzinfo | None] | None:
    """What the lines above a table say the zone is, and that zone if it is known."""
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for column, cell in enumerate(row):
            key = words.key(cell)
            if found := _SETTING.search(" ".join(row[column : column + 9]) if _SETTING.search(cell + " x") else ""):
                texts = [found["zone"]]
            elif words.ZONE.fullmatch(key) and key != "zone":
                beside = row[column + 1 : column + 2]
                texts = [*beside, *below[column : column + 1]][:: 1 if len(list(filter(None, row))) == 2 else -1]
            else:
                continue
            texts = [text.strip(" .") for text in texts]
            zones = (zone_called(text, key) or zone_called(text.partition(" ")[0], key) for text in texts)
            zone = next(filter(None, zones), None)
            if zone or (texts and not (found and not found[1]) and not re.search("(?i)local|^$", texts[0])):
                return texts[0], zone
    return None


def zone_in_titles(rows: Sequence[Sequence[str]]) -> tuple[str, tzinfo | None] | None:
    """The one zone that they name. That of a time in them, such as that of the export, is not the table's."""
    lines = [_STAMP.sub("", " ".join(row[:50])[:500]) for row in rows]
    names = [found[0] for line in lines for found in _IN_TITLE.finditer(line)]
    known = {named.zone: name for name in names if (named := zone_in(name))}
    if len(known) == 1:
        return next((name, zone) for zone, name in known.items())
    spoken = [line for line in lines if re.search(r"(?i)\b(time(stamp)?s?|zone|zeit)\b", line)]
    spoken += re.findall(r"\([A-Z]{3,4}\)", " ".join(lines))
    unknown = [*filter(_SHARED_NAMES.__contains__, names), *filter(None, map(_doubtful_name, spoken))]
    return (" or ".join(known.values()) or unknown[0], None) if known or unknown else None


def unknown_zone(place: str, name: str) -> Problem:
    cause = f"{place} gives the zone as {quoted(name)}, which is not known or stands for several"
    if name in _SHARED_NAMES:
        return ambiguous(cause, "tz", _SHARED_NAMES[name])
    return Problem("invalid_time", f"{cause}; set tz to a name like America/Chicago")


def unsettled_name(header: str) -> str | None:
    """A zone's name that `zone_in` cannot settle."""
    capitals = _CAPITALS.search(header) if header != header.upper() or "(" in header else None
    return _doubtful_name(_ANY_CASE.sub(lambda found: found[0].upper(), header)) or (capitals and capitals[0])


def _doubtful_name(text: str) -> str | None:
    names, long = {*_SHARED_NAMES, *_OTHER_NAMES.split()}, _LONG_NAME.search(text)
    return next((word for word in re.findall(r"[A-Za-z]+", text) if word in names), long and long[0])
