"""HTTP with a limit on the size of a request's head, which the parser would otherwise buffer without end."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 128 * 1024


class BoundedHttp(HttpToolsProtocol):
    _head_bytes = 0
    _in_body = False

    def data_received(self, data: bytes) -> None:
        began_in_head = not self._in_body
        self._head_bytes += len(data) * began_in_head
        super().data_received(data)
        if self._head_bytes > MAX_HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response(f"The request's head has over {MAX_HEAD_BYTES} bytes.")

    def on_headers_complete(self) -> None:
        self._head_bytes, self._in_body = 0, True
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._in_body = False
        super().on_message_complete()
