"""Opening the files that `send` and `segment` read."""

import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import BinaryIO

from service.cli.flags import flag, in_flags
from service.cli.terminal import note
from service.core.problems import Problem
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.reader import Table

STANDARD_INPUT = "-"
_MAX_LISTED = 8


@contextmanager
def opened(name: str) -> Iterator[BinaryIO]:
    """The file, or standard input. A problem within is told with the file's name, and with the flag that settles it."""
    try:
        file = nullcontext(sys.stdin.buffer) if name == STANDARD_INPUT else open(name, "rb")  # noqa: PTH123, SIM115
    except OSError as error:
        raise Problem("invalid_option", f"cannot read {name} ({error.strerror}): check the file's name") from None
    try:
        with file as binary:
            yield binary
    except Problem as problem:
        raise Problem(problem.code, f"{shown(name)}: {_with_flag(problem)}") from None


@contextmanager
def seekable(file: BinaryIO) -> Iterator[BinaryIO]:
    """The file itself or, of a pipe, a copy on disk."""
    if file.seekable():
        yield file
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        yield copy


def shown(name: str) -> str:
    return "standard input" if name == STANDARD_INPUT else name


def tell_how_read(name: str, table: Table) -> None:
    note(f"{shown(name)}: {in_flags(' '.join(table.notes), TableOptions)}")


def _with_flag(problem: Problem) -> str:
    if not (option := problem.extra.get("option")):
        return in_flags(problem.detail, TableOptions)
    cause = in_flags(problem.detail.rsplit(f"; set {option} to ", 1)[0], TableOptions)
    forms = [_passed(option, choice) for choice in problem.extra.get("choices") or ()]
    more = " or ..." if len(forms) > _MAX_LISTED else ""
    return f"{cause}; pass {' or '.join(forms[:_MAX_LISTED]) or flag(option)}{more}"


def _passed(option: str, choice: object) -> str:
    if TableOptions.model_fields[option].annotation == bool | None:
        return flag(option if str(choice).lower() == "true" else f"no_{option}")
    return f"{flag(option)} {shlex.quote(str(choice))}"
