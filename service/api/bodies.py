"""Reading request bodies: within a size limit, decompressed, and whatever content type a plain `curl -d` sends."""

import asyncio
import zlib
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from starlette.requests import Request

from service.formats.json_body import parse_json
from service.problems import Problem, describe_errors, quoted

Model = TypeVar("Model", bound=BaseModel)
Result = TypeVar("Result")

_LARGE_BODY = 256 * 1024


async def read_body(request: Request, limit: int) -> bytes:
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise _too_large(limit)
    parts, size = [], 0
    async for part in request.stream():
        if (size := size + len(part)) > limit:
            raise _too_large(limit)
        parts.append(part)
    body = b"".join(parts)
    match encoding := request.headers.get("content-encoding", "identity").lower():
        case "identity":
            return body
        case "gzip" | "x-gzip":
            return await off_loop_if_large(len(body) * 30, _gunzip, body, limit)
    raise Problem("unsupported_media_type", f"Content-Encoding {quoted(encoding)} is not taken: use gzip, or none")


async def off_loop_if_large(size: int, work: Callable[..., Result], *arguments: Any) -> Result:
    """Work on `size` bytes; in a thread, if that would hold up other requests."""
    return await asyncio.to_thread(work, *arguments) if size > _LARGE_BODY else work(*arguments)


async def read_object(request: Request, limit: int) -> dict[str, Any]:
    """A JSON object. An empty body is an empty object."""
    body = await read_body(request, limit)
    document = await off_loop_if_large(len(body), parse_json, body) if body.strip() else {}
    if not isinstance(document, dict):
        raise Problem("invalid_option", f"the body must be a JSON object, but is {quoted(document)}")
    return document


def validated(model: type[Model], fields: dict[str, Any]) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise Problem("invalid_option", describe_errors(error.errors(include_input=False))) from None


def _gunzip(body: bytes, limit: int) -> bytes:
    parts, room = [], limit
    while body:  # a gzip file may have several members
        stream = zlib.decompressobj(16 + zlib.MAX_WBITS)
        try:
            parts.append(stream.decompress(body, room + 1))
        except zlib.error as error:
            raise Problem("malformed_body", f"the body is not the gzip that its header says: {error}") from None
        if (room := room - len(parts[-1])) < 0:
            raise _too_large(limit)
        if not stream.eof or len(parts) > 1000:
            raise Problem("malformed_body", "the gzip body is cut short, or has over 1000 members: send it as one")
        body = stream.unused_data
    return b"".join(parts)


def _too_large(limit: int) -> Problem:
    return Problem("too_large", f"the body has over {limit} bytes (max_body_bytes): send it in smaller parts")


def only(model: type[Model], options: Model) -> Model:
    """The part of a route's options that a base class declares."""
    return model.model_construct(**{name: getattr(options, name) for name in model.model_fields})
