"""Runs the service: the listening socket, the bundled Valkey if there is no other Redis, and the workers."""

import asyncio
import errno
import ipaddress
import logging.config
import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import uvicorn
from uvicorn.supervisors import Multiprocess

from service.config.server import Settings
from service.core.problems import Problem
from service.mqtt.broker import checked_broker
from service.runtime.bundled import bundled_valkey
from service.runtime.logs import log_config

log = logging.getLogger("shiftwatch")

_GRACE_SECONDS = 3
_SOURCES = Path(__file__).parents[2]


class _Supervisor(Multiprocess):
    def keep_subprocess_alive(self) -> None:
        # With the worker's end of its pipe open here, one that dies during a health check is waited for to the timeout.
        for process in self.processes:
            process.child_conn.close()
        super().keep_subprocess_alive()


def serve(settings: Settings, on_listening: Callable[[str], None], any_port: bool = False) -> None:
    """Serve until SIGINT or SIGTERM. `on_listening` gets the server's address.

    With `any_port`, a free port stands in for one that is taken.
    """
    logging.config.dictConfig(log_config(settings))
    checked_broker(settings)
    for notify in settings.notify:
        resolve_name("service.alarms.notifications.receiver:Receiver")(notify)  # it refuses what Apprise cannot use
    if os.environ.get("SHIFTWATCH_API_KEY") and not settings.api_keys:
        log.warning("the server asks for no key: SHIFTWATCH_API_KEY is for clients, so set SHIFTWATCH_API_KEYS")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))  # the server passes a signal on here once it has shut down
    with ExitStack() as stack:
        listener = stack.enter_context(_bind(settings, any_port))
        settings = settings.model_copy(update={"port": listener.getsockname()[1]})
        if settings.redis_url is None:
            url = stack.enter_context(bundled_valkey(settings.data_dir, settings.maxmemory))
            settings = settings.model_copy(update={"redis_url": url})
        folder = None
        if settings.workers > 1:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="shiftwatch-workers-")))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder)
        asyncio.run(_check_store(settings))
        config = uvicorn.Config(
            partial(_create_app, settings, folder),
            factory=True,
            workers=settings.workers,
            lifespan="on",
            http="service.api.bounded_http:BoundedHttp",
            log_config=log_config(settings),
            log_level="warning",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws_max_size=4096,
            ws_per_message_deflate=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=_GRACE_SECONDS,
            timeout_worker_healthcheck=60,
        )
        if settings.precompile:
            command = [sys.executable, "-m", "service.precompile", "--idle"]
            compiler = stack.enter_context(subprocess.Popen(command, cwd=_SOURCES, stderr=subprocess.DEVNULL))
            stack.callback(compiler.kill)
        listener.listen(config.backlog)
        host, port = listener.getsockname()[:2]
        on_listening(f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}")
        if settings.workers > 1:
            _Supervisor(config, sockets=[listener]).run()
        else:
            uvicorn.Server(config).run([listener])


async def _check_store(settings: Settings) -> None:
    """Stop for what waiting will not cure. A Redis that is merely down may come up later."""
    from service.store.backup import check_restored  # these load the metrics, which must find their folder
    from service.store.client import Unavailable
    from service.store.store import Store

    store = Store(settings)
    try:
        await store.check()
        await check_restored(store.client)
        await store.ping()
    except Unavailable as error:
        if error.permanent:
            raise
    finally:
        await store.close()


def _create_app(settings: Settings, folder: Path | None) -> Any:
    """Loaded by name, and only in a worker: their supervisor need not load the API or the statistics."""
    return resolve_name("service.api.app:create_app")(settings, folder)


def _bind(settings: Settings, any_port: bool) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((settings.host, settings.port))
    except OSError as error:
        listener.close()
        if any_port and error.errno == errno.EADDRINUSE:
            return _bind(settings.model_copy(update={"port": 0}), False)
        where = f"{settings.host}:{settings.port}"
        raise Problem(
            "invalid_option", f"cannot listen on {where} ({error.strerror}): change --host or --port"
        ) from None
    if not (settings.api_keys or settings.insecure or ipaddress.ip_address(listener.getsockname()[0]).is_loopback):
        listener.close()
        remedy = "set SHIFTWATCH_API_KEYS, or pass --insecure"
        raise Problem(
            "invalid_option", f"with no API key, anyone who reaches {settings.host} could do anything: {remedy}"
        )
    return listener
