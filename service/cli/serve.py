"""`shiftwatch serve`."""

from pathlib import Path
from typing import Annotated

import typer

from service.cli.backup import Config, RedisUrl

Host = Annotated[str | None, typer.Option(help="The address to listen on. Default: 127.0.0.1.")]
Port = Annotated[int | None, typer.Option(help="The port to listen on; 0 picks a free one. Default: 8000.")]
Insecure = Annotated[bool, typer.Option("--insecure", help="Listen beyond loopback even with no API keys.")]
Notify = Annotated[
    list[str] | None, typer.Option(metavar="URL", help="An Apprise address to tell of incidents. It can be repeated.")
]
_DATA_HELP = "Where the bundled Valkey keeps its data. Default: ~/.local/share/shiftwatch."


def serve(
    host: Host = None,
    port: Port = None,
    data_dir: Annotated[Path | None, typer.Option(readable=False, help=_DATA_HELP)] = None,
    redis_url: RedisUrl = None,
    workers: Annotated[int | None, typer.Option(help="How many processes serve requests. Default: 1.")] = None,
    config: Config = None,
    insecure: Insecure = False,
    notify: Notify = None,
) -> None:
    """Run the service. Each setting is also a variable, such as SHIFTWATCH_REDIS_URL."""
    from service.config.server import load_settings
    from service.runtime import server

    settings = load_settings(
        host=host,
        port=port,
        data_dir=data_dir,
        redis_url=redis_url,
        workers=workers,
        config=config,
        insecure=insecure or None,
        notify=notify or None,
    )
    store = "your Redis" if settings.redis_url else settings.data_dir
    server.serve(settings, lambda url: print(f"shiftwatch is at {url}, with its data in {store}", flush=True))
