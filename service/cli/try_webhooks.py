"""`shiftwatch try-webhooks`."""

from service.cli.backup import Config
from service.cli.terminal import plain
from service.core.problems import Problem


def try_webhooks(config: Config = None) -> None:
    """Post a sample alarm to each webhook of the configuration file. It needs no server."""
    import asyncio

    from service.alarms.webhooks.sample import failures
    from service.config.server import load_settings

    settings = load_settings(config=config)
    if not settings.webhooks:
        raise Problem("invalid_option", "there are no webhooks: pass --config with a file that has [[webhooks]]")
    causes = asyncio.run(failures(settings.webhooks, settings.public_url))
    for webhook, cause in zip(settings.webhooks, causes, strict=True):
        print(plain(f"{webhook}: {cause or 'it took the alarm'}"))
    if any(causes):
        raise Problem("invalid_option", "not every webhook took the alarm: check its url, secret and headers")
