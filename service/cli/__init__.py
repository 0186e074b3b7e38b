"""The `shiftwatch` command. A command imports what it needs when it runs, so that `--help` is instant."""

import sys

import typer

from detectors.errors import InputError
from service.cli.backup import backup, restore
from service.cli.demo import demo
from service.cli.serve import serve
from service.problems import Problem

app = typer.Typer(
    help="Change-point detection: live alarms, and retrospective analysis.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (serve, demo, backup, restore):
    app.command()(command)


def main() -> None:
    try:
        app(prog_name="shiftwatch")
    except (Problem, InputError) as error:
        sys.exit(f"shiftwatch: {error}")
