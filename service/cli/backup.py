"""`shiftwatch backup` and `shiftwatch restore`."""

import signal
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from service.cli.terminal import status
from service.core.problems import Problem

if TYPE_CHECKING:
    from service.config.server import Settings
    from service.store.client import RedisClient

File = Annotated[Path, typer.Argument(readable=False, metavar="FILE", help="The backup file.")]
DataDir = Annotated[
    Path | None, typer.Option(readable=False, help="The bundled Valkey's folder. Default: ~/.local/share/shiftwatch.")
]
RedisUrl = Annotated[str | None, typer.Option(help="Your own Redis or Valkey, in place of the bundled one.")]
Config = Annotated[Path | None, typer.Option(readable=False, help="A TOML file of settings.")]
_Result = TypeVar("_Result")


def backup(file: File, data_dir: DataDir = None, redis_url: RedisUrl = None, config: Config = None) -> None:
    """Write every stream and alarm to a file. The server may be running."""
    from service.config.server import load_settings
    from service.runtime.bundled import existing_valkey
    from service.store.backup import back_up

    settings = load_settings(data_dir=data_dir, redis_url=redis_url, config=config)
    with (
        _file_errors(f"cannot write {file}", "check that its folder exists, is writable and has room"),
        status("Backing up"),
    ):
        end = _with_store(settings, existing_valkey, lambda client: back_up(client, file))
    print(f"Backed up to {file}. Streams: {end.streams:,}. Alarms: {end.alarms:,}.")


def restore(file: File, data_dir: DataDir = None, redis_url: RedisUrl = None, config: Config = None) -> None:
    """Fill an empty store from a backup. Start the server afterwards."""
    from service.config.server import load_settings
    from service.runtime.bundled import bundled_valkey
    from service.store.backup_file import Backup
    from service.store.restore import restore as restore_into

    settings = load_settings(data_dir=data_dir, redis_url=redis_url, config=config)
    with (
        _file_errors(f"cannot read {file}", "name a backup file on disk"),
        file.open("rb") as opened,
        status("Restoring"),
    ):
        checked = Backup(opened)
        _with_store(settings, bundled_valkey, lambda client: restore_into(client, checked))
    print(f"Restored from {file}. Streams: {checked.end.streams:,}. Alarms: {checked.end.alarms:,}.")


@contextmanager
def _file_errors(what: str, remedy: str) -> Iterator[None]:
    import sqlite3

    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        raise Problem("invalid_option", f"{what} ({getattr(error, 'strerror', None) or error}): {remedy}") from None


def _with_store(
    settings: "Settings",
    bundled: Callable[[Path, int | None], AbstractContextManager[str]],
    work: Callable[["RedisClient"], Awaitable[_Result]],
) -> _Result:
    import asyncio
    import logging

    from service.store.client import RedisClient

    async def run(url: str) -> _Result:
        client = RedisClient(url, settings.wait_replicas)
        task = asyncio.ensure_future(work(client))
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)  # so that scratch files are removed
        try:
            return await task
        except asyncio.CancelledError:
            raise Problem("client_left", "stopped before the end: run the command again") from None
        finally:
            await client.topology.close()

    logging.getLogger("shiftwatch").setLevel(logging.ERROR)  # a failure is told once, as the command's last line
    own = settings.redis_url
    with nullcontext(own) if own else bundled(settings.data_dir, settings.maxmemory) as url:
        return asyncio.run(run(url))
