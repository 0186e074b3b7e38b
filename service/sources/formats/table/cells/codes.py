"""Whether a number stands for a missing value, by how it lies among the others."""

import re
from typing import Literal

import numpy as np

from detectors.arrays import Floats

Verdict = Literal["missing", "unsure", "reading"]

_NEAREST = 8
_KEPT = 20
_NINES = {float("9" * whole + "." + "9" * decimals) for whole in range(1, 11) for decimals in range(7)} - {9.0, 9.9}
_LIMITS = {limit / scale for limit in (32766, 32767, 65534, 65535) for scale in (1, 10, 100)} | {2**31 - 1, 2**32 - 1}
_HUGE = {float(f"1e{power}") for power in range(20, 39)} | {9.96921e36, 9.9e37, 9.91e37, 3.4028235e38}


def _as_printed(codes: set[float]) -> frozenset[float]:
    """With what each fraction or huge number becomes as a float of 32 bits: -999.900024 for -999.9."""
    singles = [float(np.float32(code)) for code in codes if (code % 1 and abs(code) < 1e4) or abs(code) >= 1e20]
    printed = {float(f"{single:.{digits}g}") for single in singles for digits in (6, 7, 8, 9, 15, 17)}
    return frozenset(codes | {code for code in printed if code % 1 or abs(code) >= 1e20})


_USUAL = _as_printed(
    {-size for size in _NINES | _LIMITS | _HUGE if size != 99}
    | {size for size in _NINES | _LIMITS | _HUGE if size >= 999}
    | {-127.0, -888.0, -8888.0, -999.25, -6999.0, -7999.0, -32768.0, -3276.8, -327.68, -2147483648.0}
)
"""Numbers that are written for a missing value far more often than they are measured."""
_KNOWN = (
    _USUAL
    | {-0.99, -1.0, -9.0, -9.9, -99.0, -100.0, -128.0, -200.0, -273.15, -1000.0, -10000.0, 99.0, 99.9, 99.99, 8888.0}
    | {-float(digit * size) for digit in "5678" for size in (3, 4, 5)}
    | {-float("9" * size + end) for size in (2, 3, 4) for end in ("0", "00", "6", "7", "8")}
)


def _is_made_up(code: float) -> bool:
    """As 7777, 888.8 and 9990 are."""
    return bool(re.fullmatch(r"([6-9])\1\1\.?\1*[0-9]", f"{code:.12g}"))


class Extremes:
    """The lowest and the highest distinct values, in order, and how often each comes."""

    def __init__(self) -> None:
        self.counts: dict[float, int] = {}

    def observe(self, values: Floats) -> None:
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        ends = np.r_[:_KEPT, -_KEPT:0] if len(distinct) > 2 * _KEPT else slice(None)
        for value, count in zip(distinct[ends].tolist(), counts[ends].tolist(), strict=True):
            self.counts[value] = self.counts.get(value, 0) + count
        ordered = sorted(self.counts.items())
        self.counts = dict(ordered[:_KEPT] + ordered[-_KEPT:])

    def suspects(self) -> dict[float, int]:
        """Those outside the other values that are known as codes, or that repeat and are no level of a machine's."""
        plain = [value for value in self.counts if value not in _KNOWN]
        found = [value for value in self.counts if value in _KNOWN and not (plain and plain[0] < value < plain[-1])]
        found += [end for end in plain[:1] + plain[-1:] if self.counts[end] > 1 and self._stands_out(end)]
        return {code: self.counts[code] for code in found}

    def _rest(self, code: float) -> list[float]:
        """Without any second code, which must not hide the first: one on the other side, or further out."""
        second = {at for at in _USUAL & self.counts.keys() if at * code < 0 or abs(at) > min(abs(code), 998)}
        return [value for value in self.counts if value != code and value not in second]

    def _stands_out(self, code: float) -> bool:
        """An idle level is nearer to zero than the readings. A limit is round, a full scale, or `on` beside `off`."""
        if len(rest := self._rest(code)) < _NEAREST / 2:
            return False
        gap, span, size = min(abs(code - value) for value in rest), rest[-1] - rest[0], max(-rest[0], rest[-1])
        if code < 0 <= rest[0]:
            return code <= -99 or (code <= -2 and gap > 3 * span and (code.is_integer() or -code > size))
        limit = code > 0 and (code % 10 == 0 or code in (1023, 4095) or 0 <= rest[0] <= span) and not _is_made_up(code)
        return gap > (10 if code > 0 else 3) * span and abs(code) > (10_000 if limit else 3) * size

    def verdict(self, code: float, elsewhere: set[float]) -> Verdict:
        """`elsewhere` has the suspects of the file's other columns."""
        count, rest, usual, large = self.counts[code], self._rest(code), code in _USUAL, code <= -99
        shared = code in elsewhere and (usual or large)
        kin = code in _KNOWN and any(other in _USUAL and other * code > 0 and other != code for other in elsewhere)
        if not rest:
            return "missing" if count > 1 and (kin or (usual and code < 0) or (large and shared)) else "reading"
        nearest = rest[:_NEAREST] if code < rest[0] else rest[::-1][:_NEAREST]
        gap, span, varied = abs(nearest[0] - code), rest[-1] - rest[0], len(rest) > 2
        only_negative = code < 0 <= rest[0]
        apart = gap > abs(nearest[-1] - nearest[0]) and (only_negative or (usual and large) or gap > span)
        if rest[0] < code < rest[-1] or not apart or not (only_negative or gap > abs(code) / 2):
            return "reading"
        if shared or (kin and (count > 1 or gap > 10 * span)) or (count > 1 and usual and code < 0):
            return "missing"
        if count == 1:
            return "unsure" if (usual and code < 0) or (varied and (usual or large) and gap > 10 * span) else "reading"
        limit = code not in _KNOWN and code % 10 == 0 and not only_negative  # as a battery that charges at full power
        if varied and (usual or (large and gap > 3 * span and not limit) or _is_made_up(code)):
            return "missing"
        doubtful = usual or large or code not in _KNOWN or (varied and (only_negative or code > 0))
        return "unsure" if doubtful else "reading"
