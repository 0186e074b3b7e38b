"""Flags made from the models that declare options, so that each option is declared once."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer

from service.core.problems import Problem, describe_errors

if TYPE_CHECKING:
    from pydantic import BaseModel
    from pydantic.fields import FieldInfo

SEGMENTATION_OPTIONS = "detectors.offline.options:SegmentationOptions"
TABLE_OPTIONS = "service.sources.formats.table.options:TableOptions"
STREAM_SETTINGS = "service.config.stream:StreamSettings"
_Model = TypeVar("_Model", bound="BaseModel")


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def with_flags(command: Callable[..., None], declarations: Sequence[str]) -> Callable[..., None]:
    """The command with a flag for each field of the named models. They arrive in its `**flags`, for `options_from`."""

    @wraps(command)
    def flagged(**arguments: Any) -> None:
        command(**arguments)

    parameters = [each for each in inspect.signature(command).parameters.values() if each.kind != each.VAR_KEYWORD]
    own = {each.name for each in parameters}
    for declaration in declarations:
        fields = resolve_name(declaration).model_fields
        parameters += [_parameter(name, field) for name, field in fields.items() if name not in own]
    vars(flagged)["__signature__"] = inspect.Signature(parameters)
    flagged.__annotations__ = {each.name: each.annotation for each in parameters}
    return flagged


def options_from(model: type[_Model], flags: Mapping[str, Any]) -> _Model:
    from pydantic import ValidationError

    try:
        return model(**{name: flags[name] for name in model.model_fields if flags[name] not in (None, [], ())})
    except ValidationError as error:
        faults = [{**each, "loc": [flag(str(name)) for name in each["loc"][:1]]} for each in error.errors()]
        raise Problem("invalid_option", in_flags(describe_errors(faults), model)) from None


def in_flags(message: str, model: type["BaseModel"]) -> str:
    """The message with flags in place of the options' names. Quoted text stays as it is.

    A name that is also a plain word, such as `decimal`, is taken for the option only where a message would put one.
    """
    names = "|".join(model.model_fields)
    placed = r"(?<=set )|(?<=check )|(?=\w*_)|^(?=\w+:)|(?=\w+ (?:changes that|has no effect|sets another))"
    pattern = rf"""(?<!\w)'[^']*'|"[^"]*"|(?<![\w-])(?:{placed})({names})\b"""
    return re.sub(pattern, lambda found: flag(found[1]) if found[1] else found[0], message)


def _parameter(name: str, field: "FieldInfo") -> inspect.Parameter:
    """The flag takes text, which the model then checks."""
    kinds = _kinds(field.annotation)
    origins = {get_origin(kind) or kind for kind in kinds}
    description = (field.description or "").replace("`", "")
    if origins == {bool}:
        annotation: Any = Annotated[bool | None, typer.Option(f"{flag(name)}/--no-{flag(name)[2:]}", help=description)]
    else:
        metavar = "N" if origins == {int} else "NUMBER" if origins == {float} else "TEXT"
        if origins == {tuple}:
            metavar = "LOW,HIGH"
        elif origins == {Literal}:
            choices = [choice if choice.isidentifier() else repr(choice) for choice in get_args(kinds[0])]
            description += f" One of: {', '.join(choices)}."
        option = typer.Option(flag(name), metavar=metavar, help=description)
        annotation = Annotated[list[str] | None, option] if origins == {list} else Annotated[str | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _kinds(annotation: Any) -> list[Any]:
    """The members of a union other than None, or else the type itself."""
    members = get_args(annotation)
    return [each for each in members if each is not type(None)] if type(None) in members else [annotation]
