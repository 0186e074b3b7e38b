"""`shiftwatch configure`."""

import json
from typing import Annotated, Any

import typer

from service.cli.remote import ApiKey, Url, connected
from service.core.problems import Problem, quoted

_FOR_HELP = "How long the stream must be beyond a limit: a duration, or a number of points."


def configure(
    stream: Annotated[str, typer.Argument(metavar="NAME", help="The stream. An unknown one is created.")],
    detectors: Annotated[
        str | None, typer.Option(metavar="JSON", help='A detector or a list of them: {"kind": "glr", "model": "auto"}')
    ] = None,
    above: Annotated[float | None, typer.Option(metavar="NUMBER", help="Raise an alarm above this limit.")] = None,
    below: Annotated[float | None, typer.Option(metavar="NUMBER", help="Raise an alarm below this limit.")] = None,
    lasting: Annotated[str | None, typer.Option("--for", metavar="TEXT", help=_FOR_HELP)] = None,
    hysteresis: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="How far inside a limit the all-clear comes.")
    ] = None,
    missing_values: Annotated[
        str | None, typer.Option(metavar="NUMBER,...", help="Readings that mean no reading, such as -127,85.")
    ] = None,
    url: Url = None,
    api_key: ApiKey = None,
    **flags: Any,
) -> None:
    """Change the settings that are given, and print them all as JSON. An empty text gives a setting its default."""
    from service.client import ClientError
    from service.config.stream import DEFAULT_DETECTORS, StreamSettings

    given = flags | {
        "retention": _count_or_text(flags["retention"]),
        "detectors": detectors and _list("--detectors", detectors, "JSON"),
        "missing_values": missing_values and _list("--missing-values", missing_values, "numbers, such as -127,85"),
    }
    given = _without(None, given)
    limit = _without(None, {"above": above, "below": below, "for": _count_or_text(lasting), "hysteresis": hysteresis})
    defaults: Any = [each.model_dump(mode="json", exclude_none=True) for each in DEFAULT_DETECTORS]
    with connected(url, api_key) as client:
        try:
            report = client.stream(stream)
        except ClientError as error:
            if error.code != "unknown_stream" or not (given or limit):
                raise
            report = {}
        if given or limit:
            settings = {name: report.get(name) for name in StreamSettings.model_fields} | given
            settings = {"detectors": defaults} | _without(None, _without("", settings))
            if limit:
                settings["detectors"] = _with_limit(settings["detectors"], limit)
            report = client.configure(stream, **settings)
        print(
            json.dumps({name: report.get(name) for name in StreamSettings.model_fields}, indent=2, ensure_ascii=False)
        )


def _with_limit(detectors: list[Any], options: dict[str, Any]) -> list[Any]:
    """The detector called `limit` takes the options. It is added if there is none."""
    for place, each in enumerate(detectors):
        if isinstance(each, dict) and each.get("name", each.get("kind")) == "limit":
            return [*detectors[:place], each | options, *detectors[place + 1 :]]
    return [*detectors, {"kind": "limit", **options}]


def _list(flag: str, text: str, wanted: str) -> Any:
    try:
        return json.loads(text if text.lstrip().startswith("[") else f"[{text}]")
    except ValueError:
        raise Problem("invalid_option", f"{flag}: cannot read {quoted(text)}; give {wanted}") from None


def _count_or_text(text: str | None) -> int | str | None:
    return int(text) if text and text.isdecimal() else text


def _without(value: object, settings: dict[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in settings.items() if each != value}
