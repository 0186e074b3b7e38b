"""`shiftwatch try-webhooks`."""

from service.cli.backup import Config
from service.cli.serve import Notify
from service.cli.terminal import plain
from service.core.problems import Problem


def try_webhooks(config: Config = None, notify: Notify = None) -> None:
    """Send a sample to each webhook and each notification address. It needs no server."""
    import asyncio

    from service.alarms.sample import failures, notification_failures
    from service.config.server import load_settings

    settings = load_settings(config=config, notify=notify or None)
    if not (receivers := (*settings.notify, *settings.webhooks)):
        cure = "pass --notify URL, or --config with a file that has [[notify]] or [[webhooks]]"
        raise Problem("invalid_option", f"there are no webhooks and no notification addresses: {cure}")
    causes = asyncio.run(notification_failures(settings.notify, settings.dashboard_url))
    causes += asyncio.run(failures(settings.webhooks, settings.public_url))
    for receiver, cause in zip(receivers, causes, strict=True):
        print(plain(f"{receiver}: {cause or 'it took the alarm'}"))
    if any(causes):
        raise Problem("invalid_option", "not every receiver took the alarm: check its url, and any secret or headers")
