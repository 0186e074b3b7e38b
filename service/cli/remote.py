"""What the commands that talk to a server share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from service.core.problems import Problem

if TYPE_CHECKING:
    from service.client import Client

Url = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="The server. Default: SHIFTWATCH_URL, or http://127.0.0.1:8000."),
]
ApiKey = Annotated[
    str | None, typer.Option(metavar="KEY", help="Default: SHIFTWATCH_API_KEY, which other users cannot see.")
]

_GROUP_FIELDS = {"group", "members", "in_range", "streams", "member_incidents"}


def print_json(result: object) -> None:
    """One of the client's results, as a line of UTF-8."""
    import msgspec

    fields = msgspec.to_builtins(result)
    if isinstance(fields, dict) and fields.get("group", "") is None:  # as in the API, only a group's have these
        fields = {name: value for name, value in fields.items() if name not in _GROUP_FIELDS}
    sys.stdout.buffer.write(msgspec.json.encode(fields) + b"\n")


@contextmanager
def connected(url: str | None, api_key: str | None) -> Iterator["Client"]:
    from service.client import Client, ClientError

    try:
        with Client(url, api_key) as client:
            yield client
    except ClientError as error:
        if error.code == "unauthorized":
            raise Problem(error.code, "the server needs a valid API key: set SHIFTWATCH_API_KEY or --api-key") from None
        raise Problem(error.code, error.detail) from None
