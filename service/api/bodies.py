"""From request bodies to options, without holding up the event loop."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from service.core.problems import Problem, describe_errors

Model = TypeVar("Model", bound=BaseModel)
Result = TypeVar("Result")

_LARGE_BODY = 256 * 1024


async def in_thread_if_large(size: int, work: Callable[..., Result], *arguments: Any) -> Result:
    """Work on `size` bytes; in a thread, if that would hold up other requests."""
    return await asyncio.to_thread(work, *arguments) if size > _LARGE_BODY else work(*arguments)


def validated(model: type[Model], fields: dict[str, Any]) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise Problem("invalid_option", describe_errors(error.errors(include_input=False))) from None


def only(model: type[Model], options: Model) -> Model:
    """The part of a route's options that a base class declares."""
    return model.model_construct(**{name: getattr(options, name) for name in model.model_fields})
