"""Text for people. Whatever comes from a file or a server goes through `plain`, so that it cannot steer a terminal."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from service.client import Alarm


def plain(text: str) -> str:
    """One line, with control characters spelt out."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def note(text: str) -> None:
    print(f"note: {plain(text)}", file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def figures(*numbers: float) -> list[str]:
    """Each to four significant digits, or as many more as it takes to show how far apart they are."""
    digits, size, spread = 4, max(map(abs, numbers)), max(numbers) - min(numbers)
    while digits < 15 and (0 < spread < size * 10.0 ** (2 - digits) or 10**digits <= size < 1e12):
        digits += 1
    return [f"{number:.{digits}g}" for number in numbers]


def alarm_line(alarm: "Alarm") -> str:
    if alarm.kind == "silence" or alarm.before is None or alarm.after is None:
        what = "fell silent" if alarm.direction == "down" else "is back, after a silence"
    else:
        what = "went {} from {} to {}".format(alarm.direction, *figures(alarm.before, alarm.after))
    time, since = (each.isoformat(timespec="seconds")[:19] for each in (alarm.time, alarm.change_time))
    detector = "" if alarm.detector in ("glr", "silence") else f" ({alarm.detector})"
    return plain(f"{time}Z  alarm  {alarm.stream} {what}, since {since}Z{detector}")


def table_lines(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Columns aligned on the right. None is ever cut to fit a window."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in (header, *rows)]


@contextmanager
def progress(what: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if that is a terminal, and the function that moves it on."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(plain(what), total=total)
        yield lambda steps: bar.advance(task, steps)
