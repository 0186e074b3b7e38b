"""`shiftwatch mute`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from service.alarms.formatting import to_the_second
from service.cli import terminal
from service.cli.remote import ApiKey, Url, connected, print_json
from service.core.problems import quoted

if TYPE_CHECKING:
    from service.client import Client, Mute


def mute(
    streams: Annotated[
        list[str] | None, typer.Argument(metavar="NAME", help="The streams; * stands for any text.")
    ] = None,
    duration: Annotated[str | None, typer.Option("--for", metavar="DURATION", help="How long, such as 2h.")] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="When it begins. Default: now.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="When it ends, in place of --for.")] = None,
    tz: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of --from and --until if they name none. Default: UTC.")
    ] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Why the streams are muted.")] = None,
    cancel: Annotated[str | None, typer.Option(metavar="ID", help="End this mute now.")] = None,
    json: Annotated[bool, typer.Option("--json", help="A line of JSON for each mute.")] = False,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Notify nobody about some streams for a while, or list the mutes.

    Detection goes on, and incidents still open. With no NAME, it lists the mutes that are in force or to come.
    """
    from service.cli.span import bound

    if streams and cancel is not None:
        raise typer.BadParameter("--cancel takes the id of one mute, and no NAME")
    if streams and (duration is None) == (until is None):
        raise typer.BadParameter("say how long, with either --for or --until")
    if not streams and any(each is not None for each in (duration, start, until, tz, note)):
        raise typer.BadParameter("name the streams to mute; '*' is all of them")
    with connected(url, api_key) as client:
        if cancel is not None:
            client.unmute(cancel)
            return
        if streams:
            start, until = bound("--from", start, tz), bound("--until", until, tz)
            mutes = [client.mute(*streams, duration=duration, start=start, until=until, note=note)]
        else:
            mutes = client.mutes()
        for each in mutes:
            print_json(each) if json else print(_line(each))
        for pattern in streams or ():
            _note_if_unmatched(client, pattern)
    if not (mutes or json):
        print("No mutes.", file=sys.stderr)


def _line(mute: "Mute") -> str:
    span, why = (
        f"{to_the_second(mute.start)} to {to_the_second(mute.until)}",
        f"; note: {mute.note}" if mute.note else "",
    )
    return terminal.plain(f"{span}  muted  {', '.join(mute.streams)}{why}  {mute.id}")


def _note_if_unmatched(client: "Client", pattern: str) -> None:
    """A misspelt name would otherwise come to light only when somebody is woken."""
    if next(client.streams(match=pattern), None) is None:
        terminal.note(f"no stream matches {quoted(pattern)} yet; check its spelling")
