"""A disk cache for compiled kernels, in place of numba's own.

Numba's cache watches only the file that a kernel stands in, so it serves stale code after a helper changes; it fails
where no folder is writable; and two processes that compile different signatures at once can mix up its shared index.
This one is stamped with the sources of the kernel's whole subpackage, keeps one file for each signature, reads from
read-only folders, and does without when it cannot write.
"""

import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

log = logging.getLogger("shiftwatch.kernels")

_PACKAGE = Path(__file__).parent

_BUILDS_ON = {"joint": ("online",)}
"""The other subpackages whose helpers a subpackage's kernels inline."""


def _folders() -> list[Path]:
    """Where kernels may be, in order of preference."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "shiftwatch"]
    folders = [_PACKAGE / "__pycache__" / "kernels"]
    with suppress(RuntimeError):  # no home folder
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "shiftwatch")
    return folders


@cache
def _stamp(module: str) -> bytes:
    """Of the sources that a module's kernels can draw on. In the service, those are the module and `core`."""
    package, subpackage, *_ = parts = module.split(".")
    own = [path for name in (subpackage, *_BUILDS_ON.get(subpackage, ())) for path in (_PACKAGE / name).rglob("*.py")]
    if package == "service":
        own = [_PACKAGE.parent.joinpath(*parts).with_suffix(".py"), *_PACKAGE.parent.glob("service/core/*.py")]
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted([*_PACKAGE.glob("*.py"), *own]):
        digest.update(source.read_bytes())
    return digest.digest()


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one function. A file is the stamp of the sources, then the compiled code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._stamp = _stamp(function.__module__)

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        key = repr((str(signature), codegen.magic_tuple(), sys.implementation.cache_tag))
        name = f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.bin"
        return [folder / name for folder in _folders()]

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # not `context.refresh`, which takes half a second to load what only compiling needs
        for path in self._paths(signature, context.codegen()):
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                stored = path.read_bytes()
                if stored.startswith(self._stamp):
                    return CompileResult._rebuild(context, *pickle.loads(stored[len(self._stamp) :]))
        log.info("compiling %s for its first use, which can take half a minute", self._name)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        for path in self._paths(signature, compiled.codegen):
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                draft = path.with_suffix(f".{uuid.uuid4().hex}")
                draft.write_bytes(self._stamp + dumps(compiled._reduce()))
                draft.replace(path)
                return
