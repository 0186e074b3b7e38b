"""`shiftwatch incidents`."""

import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from service.cli import terminal
from service.cli.remote import ApiKey, Url, connected, print_json
from service.core.problems import Problem, quoted

if TYPE_CHECKING:
    from service.client import Client, Incident

_FLAGS = {
    "list": ("--state", "--from", "--to", "--tz"),
    "acknowledge": ("--note",),
    "resolve": ("--resolution", "--note"),
}
_NAMES_HELP = "Streams, where * stands for any text. To acknowledge or resolve, the ids of incidents serve too."
_RESOLUTION_HELP = "accepted: this is the new normal. false_alarm: raise no more alarms for events like this."


def incidents(
    action: Annotated[Literal["list", "acknowledge", "resolve"], typer.Argument(metavar="ACTION")] = "list",
    names: Annotated[list[str] | None, typer.Argument(metavar="NAME", help=_NAMES_HELP)] = None,
    state: Annotated[
        Literal["open", "resolved", "all"] | None, typer.Option(help="Which to list. Default: open.")
    ] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="List those opened since then.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="List those opened before then.")] = None,
    tz: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of --from and --to if they name none. Default: UTC.")
    ] = None,
    resolution: Annotated[Literal["accepted", "false_alarm"] | None, typer.Option(help=_RESOLUTION_HELP)] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Kept with the incident.")] = None,
    json: Annotated[bool, typer.Option("--json", help="A line of JSON for each incident.")] = False,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """List what is wrong now, acknowledge it, or resolve it.

    Acknowledging an incident stops its reminders. Resolving ends it.
    """
    from service.cli.span import bound

    given = {"--state": state, "--from": start, "--to": end, "--tz": tz, "--resolution": resolution, "--note": note}
    if stray := [flag for flag, value in given.items() if value is not None and flag not in _FLAGS[action]]:
        raise typer.BadParameter(f"{stray[0]} does not go with `incidents {action}`")
    if action != "list" and not names:
        raise typer.BadParameter(f"name the streams or the ids to {action}; '*' is every open incident")
    if action == "resolve" and not resolution:
        raise typer.BadParameter("give --resolution accepted, or --resolution false_alarm")
    with connected(url, api_key) as client:
        found: Iterable[Incident]
        if action == "list":
            start, end = bound("--from", start, tz), bound("--to", end, tz)
            found = client.incidents(
                *names or (), state=None if state == "all" else state or "open", start=start, end=end
            )
        else:
            act = partial(client.resolve, resolution=resolution) if resolution else client.acknowledge
            chosen = {incident.id: incident for name in names or () for incident in _named(client, name)}
            found = _changed(chosen.values(), partial(act, note=note))
        incident = None
        for incident in found:
            print_json(incident) if json else print(terminal.incident_line(incident))
    if action == "list" and not (incident or json):
        print(f"No {'' if state == 'all' else (state or 'open') + ' '}incidents.", file=sys.stderr)


def _changed(chosen: Iterable["Incident"], act: Callable[[str], "Incident"]) -> Iterator["Incident"]:
    """An incident that ends by itself while the command runs does not keep the others from their turn."""
    from service.client import ClientError

    for incident in chosen:
        try:
            yield act(incident.id)
        except ClientError as error:
            if error.code != "already_resolved" or incident.resolved:
                raise
            terminal.note(f"the incident of {quoted(incident.stream)} has just ended")


def _named(client: "Client", name: str) -> list["Incident"]:
    """The open incidents of the streams that fit `name`, or else the incident with that id."""
    from service.client import ClientError

    try:
        return list(client.incidents(name, state="open")) or [client.incident(name)]
    except ClientError as error:
        if error.code not in ("unknown_incident", "invalid_option"):
            raise
        detail = (
            f"{quoted(name)} is neither a stream with an open incident nor an id: `shiftwatch incidents` lists them"
        )
        raise Problem("unknown_incident", detail) from None
