"""What every request passes before it is routed."""

from urllib.parse import unquote_to_bytes

from starlette.types import ASGIApp, Receive, Scope, Send

from service.api.replies import problem_reply
from service.problems import Problem


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            if scope["type"] != "lifespan":
                _check_path(scope["raw_path"])
        except Problem as problem:
            await problem_reply(problem)(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def _check_path(raw: bytes) -> None:
    """Routing sees the decoded path, where an escaped slash or bad UTF-8 would turn one name into another."""
    if b"%" not in raw:
        return
    try:
        unquote_to_bytes(raw).decode()
    except UnicodeDecodeError:
        raise Problem("invalid_name", "the address is not UTF-8: percent-encode a stream's name as UTF-8") from None
    if b"%2f" in raw.lower():
        raise Problem("invalid_name", "a stream's name cannot hold '/': use another separator, such as '.'")
