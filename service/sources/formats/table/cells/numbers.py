"""Numbers as people write them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "<na>", "null", "(null)", "none", "nil", "missing", "no data"}
    | {"-", "--", "---", "\u2013", "\u2014", "?", ".", "..", "...", "undefined", "unavailable", "unknown"}
    | {"\\n", ":", "*", "**", "***", "****", "*****", "[n/a]", "[not supported]"}
    | {"i/o timeout", "bad input", "comm fail", "calc failed", "scan off", "pt created", "intf shut"}  # a historian's
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
)
MISSING_IN_CAPITALS = frozenset({"MM"})
"""As NOAA writes it. In small letters it is a unit."""
UNIT = (
    r"[$€£¥₹%‰℃]|[A-Z]{1,2}\$|USD|EUR|GBP|CHF|JPY|°[CF]?|[µmn]?s|[kKMGT]i?B|[kM]?Wh?|m?[VA](?<= .)|[hk]?Pa|m?bar|kg|rpm"
    r"|[kMG]?Hz|pp[mb]|dBm?|(?:[kKMGT]?i?[Bb]|req|ops|m)/s|[kMG]bps|km/h|% ?[rR]H"
)

FLAG = re.compile(r"(?<=[0-9:]) [a-z]{1,3}$")
"""After a number, as in Eurostat's `103.7 p`."""

_LONGEST = 400
_DRESSED = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>[$€£¥₹]|[A-Z]{{1,2}}\$|(?:USD|EUR|GBP|CHF|JPY) )? ?(?P<inner>[+-]?)"
    rf"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<power>[eE][+-]?[0-9]+)?(?P<last>-?) ?(?P<after>{UNIT})?"
)
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_LOOKALIKES = str.maketrans("\u2212\u2013\xa0\u202f\u2009\u2019", "--   '")
_LOOKALIKES |= {ord(letter) + 0xFEE0: ord(letter) for letter in "0123456789+-.,%"}  # their full-width forms
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{3}}\1|[0-9]{{2}},)*[0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
TWO_WAYS = re.compile(r" *[+-]?[1-9][0-9]{0,2}[.,][0-9]{3} *")


class Number(NamedTuple):
    """A cell's value with each decimal mark that it allows, and its unit."""

    values: dict[str, float]
    unit: str = ""


def read_number(text: str) -> Number | None:
    text = text.strip().translate(_LOOKALIKES).removeprefix("'")
    if len(text) > _LONGEST:
        return None
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if not (match := _DRESSED.fullmatch(text)):
        return Number(dict.fromkeys(".,", math.inf)) if _INFINITE.fullmatch(text) else None
    sign, values = match["sign"] + match["inner"] + match["last"], {}
    for mark, pattern in _DIGITS.items():
        if (digits := pattern.fullmatch(match["digits"])) and not (digits[1] and match["power"]):
            bare = digits[0].replace(digits[1], "") if digits[1] else digits[0]
            with suppress(ValueError):
                values[mark] = float(sign + bare.replace(",", ".") + (match["power"] or ""))
    return Number(values, (match["before"] or match["after"] or "").strip()) if values else None


def unmistakable(number: str) -> str:
    """A number from a format that has numbers of its own, written so that its point cannot pass for thousands."""
    return re.sub(r"\.[0-9]+", r"\g<0>0", number) if TWO_WAYS.fullmatch(number) else number


def ungrouped(text: str) -> str:
    """A number without its thousands marks, if it has just one reading. Any other text as it is.

    A whole one that is long enough for a date, like `20240131.0`, is given in bare digits.
    """
    number = read_number(text)
    if not number or number.unit or len(set(number.values.values())) > 1:
        return text
    if (value := next(iter(number.values.values()))).is_integer() and 1e5 <= value < 1e14:
        return str(int(value))
    return re.sub(f"[^-+0-9eE{next(iter(number.values))}]", "", text.translate(_LOOKALIKES)) or text


class Missing:
    """The spellings of a missing value. One that is a number also stands for that number spelled otherwise."""

    def __init__(self, further: Sequence[str] = ()) -> None:
        self._texts = MISSING | {text.strip().lower() for text in further}
        self.numbers = _values_of(further)
        self.readings = _values_of([text[4:] for text in further if text.lower().startswith("not ")])
        """Numbers that the user says are real, whatever they look like."""

    def __contains__(self, text: str) -> bool:
        return (text := text.strip()).lower() in self._texts or text in MISSING_IN_CAPITALS


def _values_of(texts: Sequence[str]) -> list[float]:
    return [next(iter(number.values.values())) for number in filter(None, map(read_number, texts))]
