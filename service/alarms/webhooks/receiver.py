"""Requests to one webhook's address, and what the answers mean."""

import asyncio
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from enum import Enum, auto
from typing import NamedTuple
from urllib.parse import urlsplit

import httpx

from service.alarms.webhooks.formats import FORMATS
from service.alarms.webhooks.formats.base import Message
from service.config.webhooks import Webhook

TIMEOUT_SECONDS = 15.0
_LONGEST_RETRY_AFTER = 3600.0
_MAX_REPLY_BYTES = 4096


class DeliveryStatus(Enum):
    ACCEPTED = auto()
    REJECTED = auto()
    """The fault may lie with this message."""
    FAILED = auto()
    GONE = auto()
    """The receiver wants no more."""


_STATUSES = dict.fromkeys((400, 413, 422), DeliveryStatus.REJECTED) | {410: DeliveryStatus.GONE}


class DeliveryResult(NamedTuple):
    status: DeliveryStatus
    cause: str = ""
    retry_after: float = 0.0


class Receiver:
    def __init__(self, webhook: Webhook, public_url: str | None) -> None:
        self.format = FORMATS[webhook.format](webhook, public_url)
        parts = urlsplit(webhook.url.get_secret_value())
        self._url = parts._replace(path=self.format.path(parts.path)).geturl()
        headers = httpx.Headers({"content-type": "application/json", "user-agent": "shiftwatch"})
        headers.update({name: value.get_secret_value() for name, value in webhook.headers.items()})
        self._client = httpx.AsyncClient(headers=headers, timeout=None, follow_redirects=False)

    def message(self, alarms: Sequence[bytes]) -> Message:
        return self.format.message(alarms, datetime.now(UTC))

    async def post(self, message: Message) -> DeliveryResult:
        reply, text = None, b""
        try:
            async with (
                asyncio.timeout(TIMEOUT_SECONDS),
                self._client.stream("POST", self._url, content=message.body, headers=message.headers) as reply,
            ):
                async for part in reply.aiter_raw():
                    if len(text := text + part) > _MAX_REPLY_BYTES:
                        break
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError, UnicodeError) as error:
            if reply is None:  # or else its status is answer enough
                return DeliveryResult(DeliveryStatus.FAILED, _cause(error))
        if reply.is_success:
            return DeliveryResult(DeliveryStatus.ACCEPTED)
        # Slack gives a code word. Any other text may quote the address, which is a secret.
        word = f" ({text.decode()})" if re.fullmatch(rb"[a-z]+(_[a-z]+){1,4}", text) else ""
        status = _STATUSES.get(reply.status_code, DeliveryStatus.FAILED)
        retry_after = seconds_to_wait(reply.headers.get("retry-after", ""))
        return DeliveryResult(status, f"it answered {reply.status_code}{word}", retry_after)

    async def aclose(self) -> None:
        await self._client.aclose()


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return f"it did not answer in {TIMEOUT_SECONDS:g} seconds"
    if isinstance(error, httpx.ConnectError):
        return f"it cannot be reached ({error})"
    return f"the request failed ({type(error).__name__})"


def seconds_to_wait(retry_after: str) -> float:
    """The header is a number of seconds, or a date."""
    seconds = 0.0
    with suppress(ValueError, OverflowError):
        is_number = retry_after.isdecimal()
        seconds = float(retry_after) if is_number else parsedate_to_datetime(retry_after).timestamp() - time.time()
    return min(max(seconds, 0.0), _LONGEST_RETRY_AFTER)
