"""`shiftwatch watch`."""

import sys
from typing import Annotated

import typer

from service.cli.remote import ApiKey, Url, connected, print_json
from service.cli.terminal import alarm_line, incident_line, note


def watch(
    streams: Annotated[
        list[str] | None, typer.Argument(metavar="NAME", help="Only these streams; * stands for any text.")
    ] = None,
    stream: Annotated[list[str] | None, typer.Option(metavar="NAME", help="The same as a NAME. Repeatable.")] = None,
    after: Annotated[
        str | None, typer.Option(metavar="CURSOR", help="Start after this cursor; 0 is before the oldest alarm.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="A line of JSON for each alarm, with its cursor.")] = False,
    notices: Annotated[bool, typer.Option("--notices", help="Print notices of brief extremes too.")] = False,
    incidents: Annotated[bool, typer.Option("--incidents", help="Print each change to an incident too.")] = False,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Print alarms as they come. After a lost connection it resumes where it was."""
    from service.client import Gap, Incident

    with (
        connected(url, api_key) as client,
        client.watch(*streams or (), *stream or (), after=after, notices=notices, incidents=incidents) as feed,
    ):
        if sys.stderr.isatty():
            print(f"Watching {client.url}; Ctrl-C stops it.", file=sys.stderr)
        for event in feed:
            if json:
                print_json(event)
            elif isinstance(event, Gap):
                note("some alarms here are gone from the server, though they may have been of other streams")
            elif isinstance(event, Incident):
                print(incident_line(event))
            else:
                print(alarm_line(event))
            sys.stdout.flush()
