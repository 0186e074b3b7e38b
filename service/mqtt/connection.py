"""One connection to the broker: paho's client, driven by the event loop."""

import asyncio
import os
import socket
import ssl
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from service.core.problems import quoted
from service.mqtt.broker import Broker

_KEEPALIVE_SECONDS = 30
_SESSION_SECONDS = 7 * 86_400
_MESSAGES_IN_FLIGHT = 1000
_LARGEST_PACKET = 16 * 2**20
_PACKETS_PER_READ = 100
_UNSUPPORTED_VERSION = 132


class Refused(ConnectionError):
    """The broker said no."""


class OlderProtocol(Refused):
    """The broker does not speak this version of MQTT."""


class Connection:
    """With `receive`, it joins the client's lasting session. That takes each message, and says if more have room."""

    def __init__(
        self, broker: Broker, client_id: str, version_5: bool, receive: Callable[[MQTTMessage], bool] | None = None
    ) -> None:
        self._broker = broker
        self._version_5 = version_5
        self._receive = receive
        self._loop = asyncio.get_running_loop()
        self._descriptor: int | None = None
        self._reading = True
        self._received = 0
        self._has_will = False
        self._answer: asyncio.Future[Any] = self._loop.create_future()
        self._ended: asyncio.Future[str] = self._loop.create_future()
        self.resumed = False
        """Whether the broker still had the session."""
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version_5 else receive is None,
            protocol=MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if broker.username is not None:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)

    def set_will(self, topic: str, payload: bytes) -> None:
        """What the broker retains once the connection has ended, in whatever way."""
        self._has_will = True
        self._client.will_set(topic, payload, qos=1, retain=True)

    async def open(self) -> None:
        client = self._client
        connecting = self._loop.run_in_executor(None, self._connect)
        try:
            await asyncio.shield(connecting)
        except asyncio.CancelledError:
            connecting.add_done_callback(lambda done: done.exception() or client.disconnect())
            raise
        sock = client.socket()
        if not isinstance(sock, socket.socket):
            raise ConnectionError("it closed the connection")
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._descriptor = sock.fileno()
        client.on_connect = self._connected
        client.on_subscribe = client.on_unsubscribe = lambda _, __, ___, reasons, ____: self._answered(reasons)
        client.on_publish = lambda _, __, ___, reason, ____: self._answered(reason)
        client.on_message = self._message
        client.on_socket_close = lambda *_: self._forget_socket()
        client.on_disconnect = lambda _, __, ___, reason, ____: self._end(f"the connection ended ({reason})")
        self._watch()
        reason = await self._next_answer()
        if reason.is_failure:
            kind = OlderProtocol if reason.value == _UNSUPPORTED_VERSION else Refused
            raise kind(f"it refused the connection ({reason}); check the login in mqtt_url, and mqtt_client_id")

    async def subscribe(self, filters: Sequence[str]) -> dict[str, ReasonCode]:
        """What the broker granted for each filter."""
        if self._version_5:
            options = SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND)
            self._client.subscribe([(text, options) for text in filters])
        else:
            self._client.subscribe([(text, 1) for text in filters])
        return dict(zip(filters, await self._next_answer(), strict=False))

    async def unsubscribe(self, filters: list[str]) -> None:
        self._client.unsubscribe(filters)
        await self._next_answer()

    async def retain(self, topic: str, payload: bytes) -> None:
        """Publish a retained message, and wait until the broker has it. An empty one removes what was retained."""
        self._client.publish(topic, payload, qos=1, retain=True)
        if (reason := await self._next_answer()).is_failure:
            raise Refused(f"it refused a message on {quoted(topic, 200)} ({reason}); check its access rules")

    def keep_alive(self) -> None:
        """To be called about every second. Raises once the connection has ended."""
        self._drive(self._client.loop_misc)
        if self._ended.done():
            raise ConnectionError(self._ended.result())

    async def until_lost(self) -> str:
        """Keep it alive, and say why it ended."""
        while not self._ended.done():
            self._drive(self._client.loop_misc)
            await asyncio.wait([self._ended], timeout=1)
        return self._ended.result()

    def acknowledge(self, message: MQTTMessage) -> bool:
        """False if it is too late: a packet's number means something else on another connection."""
        if self._descriptor is None:
            return False
        self._client.ack(message.mid, message.qos)
        if self._client.want_write():
            self._watch()
        return True

    def set_reading(self, reading: bool) -> None:
        if reading != self._reading:
            self._reading = reading
            self._watch()

    async def close(self) -> None:
        """Wait a moment for the broker to hang up first. Otherwise a reset could cost the last acknowledgements."""
        if self._descriptor is None:
            return
        with socket.socket(fileno=os.dup(self._descriptor)) as sock:
            sock.setblocking(False)
            if not self._has_will:  # which a broker drops at an orderly end
                self._client.disconnect()
            self._abort("it was closed")
            with suppress(OSError):
                if self._has_will:
                    sock.shutdown(socket.SHUT_WR)
                async with asyncio.timeout(1):
                    while await self._loop.sock_recv(sock, 2**16):  # noqa: ASYNC110 (it yields even in a flood)
                        await asyncio.sleep(0)

    def _connect(self) -> None:
        options: dict[str, Any] = {}
        if self._version_5 and self._receive:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = _SESSION_SECONDS
            properties.ReceiveMaximum = _MESSAGES_IN_FLIGHT
            properties.MaximumPacketSize = _LARGEST_PACKET
            options = {"clean_start": False, "properties": properties}
        self._client.connect(self._broker.host, self._broker.port, _KEEPALIVE_SECONDS, **options)

    async def _next_answer(self) -> Any:
        while not self._answer.done():
            if self._ended.done():
                raise ConnectionError(self._ended.result())
            self._drive(self._client.loop_misc)
            await asyncio.wait([self._answer, self._ended], timeout=1, return_when=asyncio.FIRST_COMPLETED)
        answer, self._answer = self._answer, self._loop.create_future()
        return answer.result()

    def _connected(self, _: Client, __: Any, flags: ConnectFlags, reason: ReasonCode, ___: Any) -> None:
        self.resumed = flags.session_present
        self._answered(reason)

    def _answered(self, answer: Any) -> None:
        if not self._answer.done():
            self._answer.set_result(answer)

    def _message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        self._received += 1
        self._reading = self._receive is None or self._receive(message)

    def _read(self) -> None:
        """paho reads one packet a call, and does not say whether there was one."""
        for _ in range(_PACKETS_PER_READ):
            before = self._received
            if self._reading:
                self._client.loop_read()
            if self._received == before:
                return

    def _drive(self, step: Callable[[], Any]) -> None:
        try:
            step()
        except Exception as error:  # paho lets out whatever a malformed packet causes
            self._abort(f"what it sent cannot be read ({error!r})")
        self._watch()

    def _watch(self) -> None:
        if self._descriptor is None:
            return
        if self._reading:
            self._loop.add_reader(self._descriptor, self._drive, self._read)
            if isinstance(sock := self._client.socket(), ssl.SSLSocket) and sock.pending():
                self._loop.call_soon(self._drive, self._read)  # the socket does not signal what is already decrypted
        else:
            self._loop.remove_reader(self._descriptor)
        if self._client.want_write():
            self._loop.add_writer(self._descriptor, self._drive, self._client.loop_write)
        else:
            self._loop.remove_writer(self._descriptor)

    def _abort(self, why: str) -> None:
        self._forget_socket()
        self._reading = False
        if sock := self._client.socket():
            sock.close()
        self._end(why)

    def _forget_socket(self) -> None:
        if self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._descriptor = None

    def _end(self, why: str) -> None:
        if not self._ended.done():
            self._ended.set_result(why)
