"""Where the parts of a date stand in its text.

Dates are understood by their shape: the text with every digit as 0. A file has few shapes, so each is worked out once,
and the digits of all its cells are then read together.
"""

import re
from functools import lru_cache
from typing import NamedTuple

ZEROS = str.maketrans("123456789", "0" * 9)
LONGEST = 80

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any start of three letters or more will do.
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
    r"|mo|di|mi|do|fr|sa|so|st|nd|rd|th|er|at|of|de|um|uhr|à|@|t|m|[年月日分秒년월일]"
)
# In minutes. Those that stand for several zones, such as CST and IST, are left to `tz`.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 60, "cet": 60, "mez": 60, "cest": 120, "mesz": 120}
ZONES |= {"eet": 120, "eest": 180, "jst": 540, "kst": 540, "aest": 600, "aedt": 660, "nzst": 720, "nzdt": 780}
ZONES |= {"est": -300, "edt": -240, "mst": -420, "mdt": -360, "pst": -480, "pdt": -420}
ZONES |= {"akst": -540, "akdt": -480, "hst": -600, "brt": -180, "msk": 180, "sast": 120, "hkt": 480, "sgt": 480}
ZONES |= {"awst": 480, "acst": 570, "acdt": 630, "wib": 420, "wita": 480}

_HALF = r"(?: ?(?P<half>[ap])\.? ?m\b\.?)"
_SECONDS = r"(?P<second>00?)(?:[.,:](?P<fraction>0+))?"
_ZONE = (
    r"(?!0)(?: ?(?:utc|gmt)? ?(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?!0|[-/.]0)(?: [a-z]{3,4}$)?"
    r"| ?(?P<zone>z|utc|mes?z|msk|wib|wita|[a-z]{2,3}t)\b)?(?: ?\([^)]*\)|\[[^\]]*\])?"
)
_CLOCKS = [
    re.compile(clock + _ZONE)
    for clock in (
        rf"(?<!0)(?P<hour>00?)[:h时時](?P<minute>00?)(?:[:分]{_SECONDS})?{_HALF}?",
        rf"(?<=0t)(?P<hour>00)(?:[-.]?(?P<minute>00)(?:[-.]?{_SECONDS})?)?",
        rf"(?:(?<=^0{{8}}[ :_-])|(?<=^0{{8}}))(?P<hour>00):?(?P<minute>00)(?:{_SECONDS})?",
        rf"(?<=.{{7}}0[ _])(?P<hour>00?)[-.](?P<minute>00)(?:[-.]{_SECONDS})?{_HALF}?",
        rf"(?<!0)(?P<hour>00?){_HALF}",
    )
]
_INTERVAL_END = re.compile(r"(?<=[0m]) - (0{1,4}[-./]0{1,2}[-./]0{1,4} 00?:00(:00)?|00?:00:00)( [ap]m)?$")
_TOKEN = re.compile(r"0+|[^\W\d_]+|[^\s,./:_'\-]")
_MONTH_FIRST = re.compile(r"([^\W\d_]{3,10})\.?(?:[-/ ]| ?')([0-9]{1,2})")
_MONTH_LAST = re.compile(r"[0-9]{1,2}\.?[-/ ]([^\W\d_]{3,10})\.?")
_TWO_NUMBERS = re.compile(r"[0-9]{1,2}([-/][0-9]{1,2}|\.[0-9]{1,2}\.)")
_WITH_CLOCK = re.compile(r"(.{3,14}?) +([0-9]{1,2}:[0-9]{2}.*)")

Span = tuple[int, int]


class DateFormat(NamedTuple):
    clock: dict[str, Span]
    dates: dict[str, dict[str, Span]]
    """The places of year, month and day in each order that the shape allows. Empty for a time of day alone."""
    month: int = 1
    half: str | None = None
    offset: int | None = None
    """Minutes ahead of UTC, for a zone's name; for a zone in digits, their sign."""
    unknown_zone: bool = False


def format_of(text: str) -> DateFormat | None:
    return _format_of_shape(text.translate(ZEROS)) if len(text) <= LONGEST else None


@lru_cache(maxsize=4096)
def _format_of_shape(shape: str) -> DateFormat | None:
    text = "".join(" " if letter.isspace() else letter.lower()[0] for letter in shape)
    text = _INTERVAL_END.sub("", text) if text.count(":") > 1 else text
    match = next(filter(None, (clock.search(text) for clock in _CLOCKS)), None)
    parts = {name: part for name, part in match.groupdict().items() if part} if match else {}
    if match:
        text = text[: match.start()] + " " * len(match[0]) + text[match.end() :]
        text = re.sub(r"^\[|\]$", " ", text)  # as in a web server's log
    numbers, months, quarter = [], [], False
    for token in _TOKEN.finditer(text):
        if token[0][0] == "0":
            numbers.append(token.span())
        elif token[0] == "q":
            quarter = True
        elif month := month_number(token[0]):
            months.append(month)
        elif not _FILLER.fullmatch(token[0]):
            return None
    dates = _dates(numbers, bool(months), quarter)
    if len(months) > 1 or not (dates or (match and not numbers and not months)):
        return None
    clock = {name: match.span(name) for name, part in parts.items() if match and part[0] == "0"}
    offset = int(parts["sign"] + "1") if "sign" in parts else ZONES.get(parts.get("zone", ""))
    unknown_zone = "zone" in parts and offset is None
    return DateFormat(clock, dates, months[0] if months else 1, parts.get("half"), offset, unknown_zone)


class PartialDate(NamedTuple):
    month: int | None
    """None where both parts are numbers."""
    short_year: int | None
    """The number, if it stands where a year would."""


def partial_date(text: str) -> PartialDate | None:
    """A date of two parts with no year in full, such as `Jan-25`, `13-Jan` or `01/25`."""
    if found := _MONTH_FIRST.fullmatch(text):
        month = month_number(found[1].lower())
        return PartialDate(month, int(found[2]) if len(found[2]) == 2 else None) if month else None
    if found := _MONTH_LAST.fullmatch(text):
        month = month_number(found[1].lower())
        return PartialDate(month, None) if month else None
    return PartialDate(None, None) if _TWO_NUMBERS.fullmatch(text) else None


def date_and_clock(text: str) -> tuple[str, str]:
    found = _WITH_CLOCK.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def month_number(word: str) -> int | None:
    found = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def _dates(numbers: list[Span], named_month: bool, quarter: bool) -> dict[str, dict[str, Span]]:
    """Each order maps to the roles of the numbers. A shape with one reading has it in every order."""
    sizes = "".join({1: "n", 2: "n", 4: "Y", 8: "C"}.get(end - start, "?") for start, end in numbers)
    if quarter:
        roles = {"Yn": "yq", "nY": "qy"}.get(sizes, "")
    elif named_month:
        roles = {"Y": "y", "nY": "dy", "Yn": "yd", "nn": "dy"}.get(sizes, "")
    elif sizes == "C":
        start = numbers[0][0]
        numbers, roles = [(start, start + 4), (start + 4, start + 6), (start + 6, start + 8)], "ymd"
    else:
        roles = {"Ynn": "ymd", "Yn": "ym", "nY": "my"}.get(sizes, "")
    orders = dict.fromkeys(("dmy", "mdy", "ymd"), roles) if roles else {}
    if not named_month and not quarter and sizes in ("nnY", "nnn"):
        years = {"dmy": numbers[2], "mdy": numbers[2]} | ({"ymd": numbers[0]} if sizes == "nnn" else {})
        orders = {order: order for order, (start, end) in years.items() if end - start > 1}
    return {order: dict(zip(roles, numbers, strict=True)) for order, roles in orders.items()}
