"""Names and points of series, one at a time."""

import hashlib
import math
import re
from collections import defaultdict
from typing import NamedTuple

from detectors.arrays import MAX_MAGNITUDE
from service.config.stream import MAX_NAME_LENGTH
from service.core.points import Batch, Labels
from service.core.problems import Problem
from service.ingest.parse_context import ParseContext, too_many_points
from service.sources.formats.base import Parsed

MAX_SERIES_BYTES = 16 * 1024
_UNSAFE = re.compile(r"[%|,=~]|[^ -~]")


class Series(NamedTuple):
    name: str
    labels: Labels


def escaped(text: str, dots: bool = False) -> str:
    """Text with none of a name's own marks in it. `/`, which no name may hold, becomes `|`."""

    def percent(match: re.Match[str]) -> str:
        character = match[0]
        if character.isascii() or not character.isprintable():
            return "".join(f"%{byte:02X}" for byte in character.encode())
        return character

    text = _UNSAFE.sub(percent, text).replace("/", "|")
    return text.replace(".", "%2E") if dots else text


def stream_name(head: str, tags: Labels) -> str:
    """`head,tag=value,...`, which no other series has. If too long, it ends in `~` and a digest of the whole."""
    name = ",".join([head, *(f"{escaped(tag)}={escaped(value)}" for tag, value in sorted(tags.items()))])
    if len(name) <= MAX_NAME_LENGTH:
        return name
    return f"{name[: MAX_NAME_LENGTH - 25]}~{hashlib.blake2b(name.encode(), digest_size=12).hexdigest()}"


def check_size(size: int) -> None:
    if size > MAX_SERIES_BYTES:
        raise Problem("invalid_name", f"the series' name and labels have over {MAX_SERIES_BYTES} bytes")


class SeriesCollector:
    """The good points of a request by stream, and its errors. These senders expect the good ones to be kept."""

    def __init__(self, context: ParseContext) -> None:
        self._context = context
        self._points: defaultdict[str, list[tuple[float, int]]] = defaultdict(list)
        self._room = context.most_points
        self.labels: dict[str, Labels] = {}
        self.errors = 0
        self.first_error = ""

    def add(self, series: Series, value: float, time: int) -> None:
        """These senders pass on infinite and huge values as a matter of course, so such a value is a missing one."""
        name, labels = series
        self.labels[name] = labels
        self._points[name].append((value if abs(value) <= MAX_MAGNITUDE else math.nan, time))
        self._count_point()
        if len(self.labels) > self._context.most_streams:
            raise Problem("too_large", f"the request has over {self._context.most_streams} series: send fewer at once")

    def reject(self, where: str, problem: Problem) -> None:
        self.errors += 1
        self.first_error = self.first_error or f"{where}: {problem.detail}"
        self._count_point()

    def batches(self) -> dict[str, Batch]:
        return {name: Batch.of_pairs(points) for name, points in self._points.items()}

    def parsed(self) -> Parsed:
        rejected = f"{self.first_error} ({self.errors} refused in all; the rest is stored)" if self.errors else ""
        return Parsed(self.batches(), labels=self.labels, rejected=rejected)

    def _count_point(self) -> None:
        self._room -= 1
        if self._room < 0:
            raise too_many_points(self._context.most_points)
