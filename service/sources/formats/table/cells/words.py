"""What headers, and cells seen alone, say about a table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum
from functools import lru_cache

from service.core.times import Precision
from service.sources.formats.table.cells.date_formats import LONGEST, format_of
from service.sources.formats.table.cells.numbers import MISSING, MISSING_IN_CAPITALS, read_number

_UNIT = r"( (s|ms|us|[µμ]s|ns|sec|secs|seconds|millis|utc|gmt|local|unix|epoch))*"
DATE = re.compile(
    rf"(date|day|month|datum|tag|fecha|jour|date ?time|date and time|(yy)?yy ?mm ?(dd ?(hh ?(mm)?)?)?){_UNIT}"
)
TIME = re.compile(
    rf"(t|ts|time|times|time ?stamps?|unix ?(time)?|epoch|zeit|uhrzeit|zeitstempel|heure|hora|tijd|mjd){_UNIT}"
    rf"|{DATE.pattern}"
)
UNIX = re.compile(r"unix|epoch|\b(s|ms|us|[µμ]s|ns|secs?|seconds|millis)$")
PRECISIONS: dict[str, Precision] = {"ms": "ms", "millis": "ms", "msec": "ms", "milliseconds": "ms", "ns": "ns"}
PRECISIONS |= {"us": "us", "\u00b5s": "us", "\u03bcs": "us", "microseconds": "us"}
"""By a header's last word."""
SECONDS = {"min": 60, "mins": 60, "minutes": 60, "h": 3600, "hr": 3600, "hours": 3600, "d": 86_400, "days": 86_400}
"""In each of the longer units of elapsed time."""
TIMELIKE = re.compile(
    r"time|date|datum|zeit|fecha|epoch|unix|stamp|\b(ts|dt)\b|\bat$|created|yymm"
    r"|updated|when|时间|時間|時刻|日時|日期|日付|시간|일시|время|дата"
)
ZONE = re.compile(
    r"((local )?(tz|time ?zone)|zone|zeitzone)( (cd|code|name|id))?|(utc|gmt|tz|time ?zone) ?offset( \w+)?"
)
YEAR = re.compile(r"year|yr|yyyy|jahr|année|año|ano|anno|jaar|vuosi|rok|år|год|年|년")
UNIX_TIME = re.compile(r"([3-9][0-9]{8}|[12][0-9]{9})([0-9]{3}){0,3}([.,][0-9]*)?")
YEAR_AND_MONTH = re.compile(r"(1[89]|2[01])[0-9]{2}(0[1-9]|1[0-2])")
COMPACT = re.compile(rf"{YEAR_AND_MONTH.pattern}(0[1-9]|[12][0-9]|3[01])(([01][0-9]|2[0-4])([0-5][0-9]){{0,2}})?")
WEEKLY = re.compile(r"week|woche|semaine|semana|\b(kw|wk|yrwk|yyyy ?ww)\b")
YEAR_AND_WEEK = re.compile(r"((?:19|20)[0-9]{2})[-/_ ]?W?([0-4][0-9]|5[0-3])")
YEAR_AND_DAY = re.compile(r"(19|20)[0-9]{2}[0-3][0-9]{2}")
MONTHLY = re.compile(r"\b(month|monat|mois|mes|mese|maand|period)\b")
DAY_FRACTION = re.compile(r"0([.,][0-9]+)?")
VALUE = re.compile(r"values?|val|wert|valeur|valor")
_THING = r"(sensor|device|metric|series|stream|host|machine|station|channel|tag|probe|meter|asset|site|product|item)"
STREAM = re.compile(rf"{_THING}( ?(name|id))?|name|symbol|ticker|variable|measurement|parameter|location|commodity")
STREAM_NUMBER = re.compile(rf"stream|{_THING} ?id")
_SOURCE = (
    rf"({_THING}|stations|stn|entity|node|instance|server|hostname|room|geo|country|region|city|field|gpu|cpu|core"
    r"|messstelle|messpunkt)"
)
_SUBJECT = "indicator|measurement|parameter|variable|location|province|county|area|topic"
KEY = re.compile(rf"{STREAM.pattern}|(.* )?({_SOURCE}|{_SUBJECT})( ?(name|id|code))?")
"""Headers over text that names streams wherever it varies."""
NUMBERED_THING = re.compile(rf"{_THING}( ?(id|no|nr|num|number))?")
NUMBERED = re.compile(rf"{_SOURCE}( ?(id|no|nr|num|number))?|.* id|index|unit|serial( no| number)?|address")
"""Headers over whole numbers that may name streams."""
INSTRUMENT = re.compile(r"sensor|probe|meter|channel|metric|series|tag|gpu|cpu|core|field|room|server|node|index")
"""Those of them that may as well stand over readings."""
REMARK = re.compile(
    r"(note|comment|remark|description|message|status|state|unit|quality|flag|label|weekday|currency)s?"
)
ANNOTATION = re.compile(
    rf"(.* )?({REMARK.pattern}|cd|q[cf]?|qualifiers?|kvalitet|thread ?name"
    r"|msg|alarm|error|icon|level|severity|mode|action|event|reason|success|yes no)( ?[0-9]+)?"
    r"|.*(message|status|flag|comment|condition|weather|summary|direction|attribute)s?"
)
"""Headers over text that says something of a row, and seldom which stream it belongs to."""
STATES = re.compile(
    r"(?i:yes|no|y|n|true|false|on|off|ja|nein|oui|non|ok|open|half|shut|closed?|good|bad|pass|fail(ed)?|error|fault|warn(ing)?"
    r"|normal|alarm|anomaly|idle|run(ning)?|stop(ped)?|(in)?active|(in)?valid|(dis)?charging|heating|cooling"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|[ns][ns]?[ew]|正常|异常|異常)"
)
"""Cells that do so, whatever their header."""
IDENTIFIER = re.compile(
    rf"(.* )?(id|uid|pid)|(.* )?{_SOURCE} ?(id|no|nr|num|number|code)|stn|station|table|fips|serial( (no|number))?"
    r"|index level [0-9]|list no|decimals?|unit mult"
)
COUNTER = re.compile(r"(record|rec|seq|sequence|sample|scan|entry|line|frame|packet|counter|n)( ?(no|nr|num|number))?")
"""Headers over whole numbers that are no readings if they go up by one."""
WORDY = re.compile(
    rf"(.* )?({REMARK.pattern}|name|location|(annotation|event|memo|reason|operator|user|text|info|type)s?|by"
    r"|bemerkung(en)?|kommentare?|notiz(en)?|remarques?|commentaires?|notas?|comentarios?|observaciones)( [0-9])?"
    r"|(coupler|host connected|stopped|end of file)\b.*"
)
"""Headers of columns that are meant for text, even where they are empty. The last are the events of HOBO loggers."""
INDEX = re.compile(r"|index|idx|id|i|no|nr|row|row ?(id|no|number)|unnamed 0|obs|rownames")
SUMS = {"total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "totale", "totaal", "合計", "合计"}
TOTALS = SUMS | {"average", "avg", "mean", "median", "count", "min", "max", "minimum", "maximum", "std", "stdev"}
TOTALS |= {"rows"}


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


def folded(name: str) -> str:
    """A name as people would type it: in any case, and with plain single spaces."""
    letters = (letter for letter in unicodedata.normalize("NFKC", name) if unicodedata.category(letter) != "Cf")
    return " ".join("".join(letters).casefold().split())


def is_timestamp(cell: str) -> bool:
    """A Unix time from 1979 to 2065, or a date like 20240131."""
    return bool(UNIX_TIME.fullmatch(cell) or COMPACT.fullmatch(cell))


def kind_of(cell: str) -> CellType:
    return CellType.TEXT if len(cell := cell.strip()) > LONGEST else _kind_of_short(cell)


@lru_cache(maxsize=4096)
def _kind_of_short(cell: str) -> CellType:
    if cell.lower() in MISSING or cell in MISSING_IN_CAPITALS:
        return CellType.MISSING
    if read_number(cell):
        return CellType.NUMBER
    date_format = format_of(cell)
    return CellType.TEXT if not date_format else CellType.DATE if date_format.dates else CellType.CLOCK


def column_kinds(rows: Sequence[Sequence[str]], width: int) -> list[CellType]:
    """The kind of most of each column's cells that are not missing."""
    counts = [Counter[CellType]() for _ in range(width)]
    for row in rows:
        for column, kind in zip(counts, map(kind_of, row), strict=False):
            column[kind] += kind is not CellType.MISSING
    return [max(CellType, key=column.__getitem__) if column.total() else CellType.MISSING for column in counts]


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
