"""What the formats of other tools share: a series' stream name, and the collection of its points."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from detectors.arrays import Floats, Ints
from service.config.stream import MAX_NAME_LENGTH
from service.core.columns import Columns
from service.core.name_lines import joined
from service.core.points import Labels
from service.core.problems import Problem
from service.ingest.parse_context import ParseContext, too_many_points
from service.sources.formats.base import Parsed

MAX_SERIES_BYTES = 16 * 1024
_UNSAFE = re.compile(r"[^ -$&-+\--<>-{}]")
"""`%`, `,`, `=`, `|`, `~`, and all but printable ASCII."""


def check_series_size(size: int) -> None:
    if size > MAX_SERIES_BYTES:
        raise Problem("invalid_name", f"the series' name and labels have over {MAX_SERIES_BYTES} bytes")


def escaped(text: str, dots: bool = False) -> str:
    """Text with none of a name's own marks in it. `/`, which no name may hold, becomes `|`."""
    text = _UNSAFE.sub(_percent, text).replace("/", "|")
    return text.replace(".", "%2E") if dots else text


def _percent(match: re.Match[str]) -> str:
    character = match[0]
    if character.isascii() or not character.isprintable():
        return "".join(f"%{byte:02X}" for byte in character.encode())
    return character


def stream_name(head: str, tags: Labels) -> str:
    """`head,tag=value,...`, which no other series has. If too long, it ends in `~` and a digest of the whole."""
    pairs = sorted(tags.items())
    if _UNSAFE.search("".join([*tags, *tags.values()])):
        pairs = [(escaped(tag), escaped(value)) for tag, value in pairs]
    name = f"{head},{','.join(map('='.join, pairs)).replace('/', '|')}" if pairs else head
    if len(name) <= MAX_NAME_LENGTH:
        return name
    return f"{name[: MAX_NAME_LENGTH - 25]}~{hashlib.blake2b(name.encode(), digest_size=12).hexdigest()}"


def allowed(names: Sequence[str], context: ParseContext) -> np.ndarray:
    """Which names are not empty, and are of streams that the sender may write to."""
    passed = np.fromiter(map(bool, names), np.bool_, len(names))
    if check := context.check_name:
        for place, name in enumerate(names):
            try:
                check(name)
            except Problem:
                passed[place] = False
    return passed


class SeriesCollector:
    """The good points of a request, and its errors. These senders expect the good ones to be kept.

    `labels_at` gives a series' labels from its row of spans, which say where it stands in the body.
    """

    def __init__(self, context: ParseContext, labels_at: Callable[[Ints], Labels]) -> None:
        self._context, self._labels_at = context, labels_at
        self._names: list[Sequence[str]] = []
        self._parts: list[tuple[Ints, Ints, Ints, Floats]] = []
        self._distinct: set[str] = set()
        self._room = context.most_points
        self.errors = 0
        self._first_error = ""

    def add(self, names: Sequence[str], spans: Ints, sizes: Ints, times: Ints, values: Floats) -> None:
        """The first `sizes[0]` points are those of `names[0]`, and so on. A name may come again."""
        self._count(len(times))
        self._names.append(names)
        self._parts.append((spans, sizes, times, values))
        if sum(map(len, self._names)) > (most := self._context.most_streams):
            self._distinct.update(*([names] if self._distinct else self._names))
            if len(self._distinct) > most:
                raise Problem("too_large", f"the request has over {most} series: send fewer at once")

    def reject(self, where: str, problem: Problem, count: int = 1) -> None:
        self.errors += count
        self._first_error = self._first_error or f"{where}: {problem.detail}"
        self._count(count)

    def parsed(self) -> Parsed:
        rejected = f"{self._first_error} ({self.errors} refused in all; the rest is stored)" if self.errors else ""
        if not self._parts:
            return Parsed(Columns.of({}), labels={}, rejected=rejected)
        parts = self._parts
        spans, sizes, times, values = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        labels = _LazyLabels(names := joined(self._names), spans, self._labels_at)
        return Parsed(Columns.merged(names, sizes, times, values), labels=labels, rejected=rejected)

    def _count(self, points: int) -> None:
        self._room -= points
        if self._room < 0:
            raise too_many_points(self._context.most_points)


class _LazyLabels(Mapping[str, Labels]):
    """Reads a series' labels from the body when asked. Only a new stream needs them."""

    def __init__(self, names: Sequence[str], spans: Ints, labels_at: Callable[[Ints], Labels]) -> None:
        self._names, self._spans, self._labels_at = names, spans, labels_at

    @cached_property
    def _rows(self) -> dict[str, int]:
        return dict(zip(self._names, range(len(self._names)), strict=True))

    def __getitem__(self, name: str) -> Labels:
        return self._labels_at(self._spans[self._rows[name]])

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __bool__(self) -> bool:
        return bool(self._names)
