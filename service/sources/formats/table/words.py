"""What headers, and cells seen alone, say about a table."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum
from functools import lru_cache

from service.core.times import Precision
from service.sources.formats.table.date_formats import LONGEST, ZEROS, date_format_of
from service.sources.formats.table.numbers import MISSING, read_number

_UNIT = r"( (s|ms|us|[µμ]s|ns|sec|secs|seconds|millis|utc|gmt|local|unix|epoch))*"
DATE = re.compile(rf"(date|day|month|datum|tag|fecha|jour|date ?time|date and time){_UNIT}")
TIME = re.compile(
    rf"(t|ts|time|times|time ?stamp|unix ?(time)?|epoch|zeit|uhrzeit|zeitstempel|heure|hora|tijd){_UNIT}|{DATE.pattern}"
)
UNIX = re.compile(r"unix|epoch|\b(s|ms|us|[µμ]s|ns|secs?|seconds|millis)$")
PRECISIONS: dict[str, Precision] = {
    "ms": "ms",
    "millis": "ms",
    "msec": "ms",
    "milliseconds": "ms",
    "microseconds": "us",
    "us": "us",
    "\u00b5s": "us",
    "\u03bcs": "us",
    "ns": "ns",
}
"""By a header's last word."""
SECONDS = {"min": 60, "mins": 60, "minutes": 60, "h": 3600, "hr": 3600, "hours": 3600, "d": 86_400, "days": 86_400}
"""In each of the longer units of elapsed time."""
TIMELIKE = re.compile(r"time|date|epoch|unix|\bts\b|\bat$|created|updated|when")
YEAR = re.compile(r"year|yr|yyyy|jahr|année|año|anno|jaar")
MONTHLY = re.compile(r"\b(month|monat|mois|mes|mese|maand|period)\b")
DAY_FRACTION = re.compile(r"0([.,][0-9]+)?")
VALUE = re.compile(r"values?|val|wert|valeur|valor")
_THING = r"(sensor|device|metric|series|stream|host|machine|station|channel|tag|probe|meter|asset|site|product|item)"
STREAM = re.compile(rf"{_THING}( ?(name|id))?|name|symbol|ticker|variable|measurement|parameter|location|commodity")
STREAM_NUMBER = re.compile(rf"stream|{_THING} ?id")
NUMBERED = re.compile(rf"{_THING}( ?(id|no|nr|num|number))?")
"""Headers over whole numbers that may name streams."""
INSTRUMENT = re.compile(r"sensor|probe|meter|channel|metric|series|tag")
"""Those of them that may as well stand over readings."""
REMARK = re.compile(
    r"(note|comment|remark|description|message|status|state|unit|quality|flag|label|weekday|currency)s?"
)
WORDY = re.compile(
    rf"(.* )?({REMARK.pattern}|name|location|(annotation|event|memo|reason|operator|user|text|info|type)s?|by"
    r"|bemerkung(en)?|kommentare?|notiz(en)?|remarques?|commentaires?|notas?|comentarios?|observaciones)( [0-9])?"
    r"|(coupler|host connected|stopped|end of file)\b.*"
)
"""Headers of columns that are meant for text, even where they are empty. The last are the events of HOBO loggers."""
INDEX = re.compile(r"|index|idx|id|i|no|nr|row|row ?(id|no|number)|unnamed 0|obs|rownames")
TOTALS = frozenset(
    {"total", "totals", "grand total", "sum", "summe", "gesamt", "average", "avg", "mean", "median", "count"}
    | {"min", "max", "minimum", "maximum", "std", "stdev", "rows"}
)


class CellType(Enum):
    DATE = "date"
    CLOCK = "clock"
    NUMBER = "number"
    TEXT = "text"
    MISSING = "missing"


TYPED = (CellType.DATE, CellType.CLOCK, CellType.NUMBER)


def key(header: str) -> str:
    """A header without its case and punctuation."""
    return " ".join(re.findall(r"[^\W_]+", header[:300].lower()))


def kind_of(cell: str) -> CellType:
    cell = cell.strip()
    return CellType.TEXT if len(cell) > LONGEST else _kind_of_short(cell)


@lru_cache(maxsize=4096)
def _kind_of_short(cell: str) -> CellType:
    if cell.lower() in MISSING:
        return CellType.MISSING
    date_format = date_format_of(cell.translate(ZEROS))
    if read_number(cell):
        return CellType.NUMBER
    return CellType.TEXT if not date_format else CellType.DATE if date_format.dates else CellType.CLOCK


def column_kinds(rows: Sequence[Sequence[str]], width: int) -> list[CellType]:
    """The kind of most of each column's cells."""
    kinds: list[list[CellType]] = [[] for _ in range(width)]
    for row in rows:
        for column, cell in zip(kinds, row, strict=False):
            column.append(kind_of(cell))
    return list(map(_commonest, kinds))


def _commonest(kinds: Iterable[CellType]) -> CellType:
    counts: Counter[CellType] = Counter(kind for kind in kinds if kind is not CellType.MISSING)
    return max(CellType, key=lambda kind: counts[kind]) if counts else CellType.MISSING


def without_zero_decimals(cell: str) -> str:
    """`7` for `7.0`, as pandas writes whole numbers among others."""
    return cell[:-2] if cell.endswith((".0", ",0")) and cell[:-2].isdigit() else cell


def has_number(row: Iterable[str]) -> bool:
    return any(kind_of(cell) is CellType.NUMBER for cell in row)


def is_comment(row: Sequence[str]) -> bool:
    """Starts with # or //, and is not a row of data with a name like `#1 pump` or a value like `#N/A`."""
    first = row[0].strip()
    if not first.startswith(("#", "//", "```")) or first.lower() in MISSING:
        return False
    rest = first.lstrip("#/")
    return rest.startswith(" ") or kind_of(rest) is CellType.DATE or not has_number(row[1:])
