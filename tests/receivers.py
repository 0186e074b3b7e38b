"""A receiver of webhooks on loopback, whose answers a test decides."""

import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

SECRET = "whsec_AAECAwQFBgcICQoLDA0ODxAREhMUFRYX"


class Request(NamedTuple):
    path: str
    headers: dict
    body: bytes
    time: float

    @property
    def json(self):
        return json.loads(self.body)


class Receiver(ThreadingHTTPServer):
    """`answer(request)` gives a status, or a status, headers and a body. It may block; `closing` releases it."""

    def __init__(self, answer=lambda _: 204):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer = answer
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests, self.taken = [], []
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def do_POST(self):
        body = self.rfile.read(size := int(self.headers["content-length"]))
        if len(body) < size:
            raise ConnectionError
        request = Request(self.path, {name.lower(): text for name, text in self.headers.items()}, body, time.time())
        self.server.requests.append(request)
        answer = self.server.answer(request)
        status, headers, text = (answer, {}, b"") if isinstance(answer, int) else answer
        if status < 300:
            self.server.taken.append(request)
        self.send_response(status)
        for name, value in {"Content-Length": len(text), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text)

    def log_message(self, *_):
        pass
