"""TLS to servers that a cluster or a Sentinel announces by address, while their certificates hold names."""

import ssl
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from redis.asyncio.connection import SSLConnection


class TlsConnection(SSLConnection):
    """The certificate must be for the host that is connected to, or for one of `hostnames`."""

    def __init__(self, hostnames: Sequence[str], **options: Any) -> None:
        super().__init__(**options)
        self._hostnames = hostnames
        self._expected = self.host

    async def _connect(self) -> None:
        *others, last = dict.fromkeys([self.host, *self._hostnames])
        for hostname in others:
            with suppress(ssl.SSLCertVerificationError):
                return await self._connect_as(hostname)
        return await self._connect_as(last)

    async def _connect_as(self, hostname: str) -> None:
        self._expected = hostname
        await super()._connect()  # type: ignore[no-untyped-call]

    def _connection_arguments(self) -> Mapping[str, Any]:
        return {**super()._connection_arguments(), "server_hostname": self._expected}
