"""Text for people. Whatever comes from a file or a server goes through `plain`, so that it cannot steer a terminal."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from service.alarms.formatting import alarm_sentence, to_the_second

if TYPE_CHECKING:
    from service.client import Alarm, Incident


def plain(text: str) -> str:
    """One line, with control characters spelt out."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def note(text: str) -> None:
    print(f"note: {plain(text)}", file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def alarm_line(alarm: "Alarm") -> str:
    kind = "notice" if alarm.aspect == "extreme" else "alarm"
    return plain(f"{to_the_second(alarm.time)}  {kind}  {alarm_sentence(alarm)}")


def incident_line(incident: "Incident") -> str:
    """It starts with the time at which the incident opened, and ends with its id."""
    remarks = [
        incident.resolved and f"{incident.resolution} at {to_the_second(incident.resolved)}",
        incident.acknowledged and "acknowledged",
        incident.muted and "muted",
        incident.note and f"note: {incident.note}",
    ]
    stream = f"{incident.stream} ({incident.title})" if incident.title else incident.stream
    text = "; ".join(each for each in (f"{stream}: {incident.summary}", *remarks) if each)
    return plain(f"{to_the_second(incident.opened)}  {incident.state}  {text}  {incident.id}")


def table_lines(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Columns aligned on the right. None is ever cut to fit a window."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in (header, *rows)]


class _CompilingNotice(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _rewrite_line("Compiling for a first use, which takes some seconds. Later runs skip this.")


def _rewrite_line(text: str) -> None:
    print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)


@contextmanager
def status(what: str) -> Iterator[None]:
    """A line on standard error, if that is a terminal, that says what is being waited for. It is wiped afterwards."""
    if not sys.stderr.isatty():
        yield
        return
    kernels, notice = logging.getLogger("shiftwatch.kernels"), _CompilingNotice()
    kernels.setLevel(logging.INFO)
    kernels.addHandler(notice)
    _rewrite_line(f"{what}...")
    try:
        yield
    finally:
        kernels.removeHandler(notice)
        _rewrite_line("")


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
