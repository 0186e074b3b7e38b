"""The `shiftwatch` command. A command imports what it needs when it runs, so that `--help` is instant."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

from detectors.errors import InputError
from service.cli.backup import backup, restore
from service.cli.configure import configure
from service.cli.demo import demo
from service.cli.export import export
from service.cli.flags import SEGMENTATION_OPTIONS, STREAM_SETTINGS, TABLE_OPTIONS, with_flags
from service.cli.incidents import incidents
from service.cli.mute import mute
from service.cli.segment import segment
from service.cli.send import send
from service.cli.serve import serve
from service.cli.terminal import plain
from service.cli.try_webhooks import try_webhooks
from service.cli.watch import watch
from service.core.problems import Problem

_COMMANDS: dict[Callable[..., None], tuple[str, ...]] = {
    serve: (),
    demo: (),
    send: (TABLE_OPTIONS,),
    configure: (STREAM_SETTINGS,),
    watch: (),
    incidents: (),
    mute: (),
    export: (),
    segment: (SEGMENTATION_OPTIONS, TABLE_OPTIONS),
    backup: (),
    restore: (),
    try_webhooks: (),
}
"""Each command, and the declarations that give it further flags."""
_INTERRUPTED, _PIPE_CLOSED = 130, 141
"""The statuses by which a shell reports SIGINT and SIGPIPE."""


def main() -> None:
    gc.set_threshold(50_000)  # imports make many objects and little garbage
    atexit.register(gc.freeze)  # nor is it worth looking for any on the way out
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:] or ["--help"]
    try:
        status = _app(arguments[0])(arguments, prog_name="shiftwatch", standalone_mode=False)
        sys.stdout.flush()
    except (Problem, InputError) as error:
        _fail(str(error))
    except typer.TyperException as error:
        message = error.format_message() if hasattr(error, "format_message") else str(error)
        message = message.replace(": Value error, ", ": ", 1)
        command = getattr(getattr(error, "ctx", None), "command_path", "shiftwatch")
        _fail(f"{' '.join(message.split()).rstrip('.')} (see `{command} --help`)", 2)
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        status = _PIPE_CLOSED
    except OSError as error:
        _drop_output()
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    sys.exit(status)


def _app(chosen: str) -> typer.Typer:
    app = typer.Typer(
        help="Change-point detection: live alarms, and retrospective analysis.",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 120},
        callback=_common,
    )
    for command, declarations in _COMMANDS.items():
        app.command()(with_flags(command, declarations if command.__name__ == chosen else ()))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"shiftwatch {version('shiftwatch')}")
        raise typer.Exit


def _common(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")] = False,
) -> None:
    pass


def _fail(message: str, status: int = 1) -> NoReturn:
    print(f"shiftwatch: {plain(message)}", file=sys.stderr)
    sys.exit(status)


def _drop_output() -> None:
    """Give up what cannot be written. Python would try it again as it ends, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
