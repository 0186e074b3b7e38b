"""The pages: the dashboard at `/`, the API's reference at `/docs`, and their files. All are served from here."""

import asyncio
import gzip
import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, Request, Response

from service.api.replies import Json
from service.api.scopes import needs
from service.core.problems import Problem, quoted

router = APIRouter(include_in_schema=False, dependencies=[needs("public")])

_FOLDER = Path(__file__).parent.parent / "ui"
_SWAGGER = Path(str(files("fastapi_swagger") / "resources"))
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FILES = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*") if path.suffix in _TYPES}
_FILES |= {f"vendor/{name}": _SWAGGER / name for name in ("swagger-ui-bundle.js", "swagger-ui.css")}

_OWN_ONLY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# With no trusted type, the browser itself refuses to turn text into markup. Swagger UI needs to, for Markdown.
_POLICY = f"{_OWN_ONLY}; img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
_REFERENCE_POLICY = f"{_OWN_ONLY}; img-src 'self' data:"


@router.api_route("/", methods=["GET", "HEAD"])
async def dashboard(request: Request) -> Response:
    return await _reply(request, "index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
async def reference(request: Request) -> Response:
    return await _reply(request, "reference.html", _REFERENCE_POLICY)


@router.api_route("/openapi.json", methods=["GET", "HEAD"])
async def openapi(request: Request) -> Response:
    return Json(request.app.openapi())


@router.api_route("/ui/{name:path}", methods=["GET", "HEAD"])
async def dashboard_file(request: Request, name: str) -> Response:
    if name not in _FILES:
        raise Problem("not_found", f"the dashboard has no file {quoted(name)}: open / instead")
    return await _reply(request, name)


async def _reply(request: Request, name: str, policy: str = _POLICY) -> Response:
    path, packed = _FILES[name], "gzip" in request.headers.get("accept-encoding", "")
    body, tag = await asyncio.to_thread(_load, path, packed)
    headers = {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
        "Cache-Control": "no-cache",  # asked for each time, so that an upgrade never mixes old modules with new
        "Vary": "Accept-Encoding",
        "ETag": tag,
    }
    if tag in request.headers.get("if-none-match", ""):
        return Response(None, 304, headers)
    return Response(body, 200, headers | ({"Content-Encoding": "gzip"} if packed else {}), _TYPES[path.suffix])


@cache
def _load(path: Path, packed: bool) -> tuple[bytes, str]:
    body = gzip.compress(path.read_bytes(), 6, mtime=0) if packed else path.read_bytes()
    return body, f'"{hashlib.sha256(body).hexdigest()[:24]}"'
