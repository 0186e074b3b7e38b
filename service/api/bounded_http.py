"""HTTP/1.1 as uvicorn reads it, with two repairs, and with its refusals as problem documents.

A request's head is limited in size: the parser would buffer it without end. An offer to upgrade to anything but a
WebSocket is ignored (RFC 9110, 7.8): the parser would skip that request's body.
"""

import json

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.core.problems import Problem

MAX_HEAD_BYTES = 128 * 1024
_MAX_URL_BYTES = 65_535
"""The parser's own limit."""


class BoundedHttp(HttpToolsProtocol):
    _head_bytes = 0
    _in_body = False
    _plain_head = b""
    """The head just read without its offer to upgrade, if that is to be ignored."""

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        if not self._in_body:
            self._head_bytes += len(data)
        while data:
            data = self._parse(data)
        if self._head_bytes > MAX_HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response(f"The request's head has over {MAX_HEAD_BYTES} bytes.")

    def on_headers_complete(self) -> None:
        self._head_bytes, self._in_body = 0, True
        if self.parser.should_upgrade() and not self._should_upgrade() and b"upgrade" in dict(self.headers):
            start = b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
            fields = [b"%b: %b" % field for field in self.headers if field[0] != b"upgrade"]
            self._plain_head = b"\r\n".join([start, *fields, b"", b""])
        else:
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._in_body = False
        if not self._plain_head:
            self.scope["has_whole_body"] = True  # type: ignore[typeddict-unknown-key]
            super().on_message_complete()

    def send_400_response(self, msg: str) -> None:
        if len(getattr(self, "url", b"")) > _MAX_URL_BYTES:
            msg = f"The URL has over {_MAX_URL_BYTES} bytes: ask for less at a time."
        body = json.dumps(Problem("malformed_request", msg).document()).encode()
        head = b"HTTP/1.1 400 Bad Request\r\ncontent-type: application/problem+json\r\nconnection: close\r\n"
        self.transport.write(head + b"content-length: %d\r\n\r\n" % len(body) + body)
        self.transport.close()

    def _should_upgrade(self) -> bool:
        return self.parser.get_method() == b"GET" and super()._should_upgrade()

    def _parse(self, data: bytes) -> bytes:
        """Returns what is still to be parsed."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserError:
            self.logger.warning(message := "Invalid HTTP request received.")
            self.send_400_response(message)
        except httptools.HttpParserUpgrade as upgrade:
            head, self._plain_head = self._plain_head, b""
            if head:
                self.parser = httptools.HttpRequestParser(self)  # the old one may take the connection for closed
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn sets its own
                return head + data[upgrade.args[0] :]
            if self._should_upgrade():
                self.handle_websocket_upgrade()
        return b""
