"""Rows of units, which stand between a header and its data."""

import re
from collections.abc import Sequence

from service.sources.formats.table.cells.numbers import UNIT
from service.sources.formats.table.cells.words import TYPED, kind_of

_SYMBOL = re.compile(
    rf"[\[(].*[\])]|[-=+: ]+|{UNIT}|[a-zA-Z]|TS|UTC|deg ?[CF]|\w+/\w+|(?i:[ymdhs]+[-/.:][-/.: ymdhs]+)"
)
_FORMAT = re.compile(r"[0-9]{1,3}[sdn]")  # a width and a type, as in the RDB files of USGS
_WORD = re.compile(
    r"(?i:(milli|micro|kilo|mega|centi)?(volt|amp|amp[eè]re|watt|ohm|joule|newton|pascal|hertz|bar|gram|met(er|re)"
    r"|lit(er|re)|sec|second|byte)s?|(deg(ree)?s?|grad|[°º])[ ._]?(c|f|k|t|celsius|fahrenheit)?|celsius|fahrenheit"
    r"|kelvin|percent|pct|% ?\w+|(minute|hour|inche|knot|mile|pound|tonne)s|inch|feet|unitless|ppm|ppb|psi[ag]?|lux"
    r"|dB[Am]?|[mc]m|km|ft|lbs?|mph|kph|[gl]pm|cfs|ntu|yr|mo|dy|hr|mn|min)"
    r"|[numµμkMG](V|A|W|Wh|J|N|Pa|Hz|g|[lL]|s)|Nm|VA|k?VAr|[VA](DC|AC|dc|ac)|RPM|Ah|mAh|mmHg|inHg|[kM]?Ω|m[23²³]"
    r"|[\w°^²³]+/[\w^²³/]+"
)


def share_of_units(row: Sequence[str]) -> float:
    """How much of a row is units. It is 0 unless half the cells are empty or symbols, or most are that or words."""
    cells = [cell.strip()[:80] for cell in row]
    formats = list(filter(_FORMAT.fullmatch, cells))
    if 2 * len(formats) > len(cells) > 1 and not all(cell.endswith("s") for cell in formats):
        return 1
    if any(kind_of(cell) in TYPED for cell in cells):
        return 0
    if cells[:2] == ["TS", "RN"]:  # Campbell's TOA5, whose other units are free text
        return 1
    others = [cell for cell in cells if cell and not _SYMBOL.fullmatch(cell)]
    share = 1 - sum(not _WORD.fullmatch(cell) for cell in others) / len(cells)
    return share if 2 * len(others) <= len(cells) or share > 0.5 else 0
