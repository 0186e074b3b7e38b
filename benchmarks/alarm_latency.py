"""From a POST to 100 WebSockets, against a plain ingest round trip: `python -m benchmarks.alarm_latency`.

The clients are raw sockets, so that little of the time is their own.
"""

import multiprocessing
import select
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from benchmarks.load import Load
from tests.servers import Server
from tests.service.calls import EVERY_FIVE, configure

_SUBSCRIBERS, _ROUNDS = 100, 500
_UPGRADE = (
    b"GET /v1/alarms/ws?stream=watched HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


def _post(stream: str, value: float) -> bytes:
    body = str(value)
    head = f"POST /v1/streams/{stream}/observations HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}"
    return f"{head}\r\n\r\n{body}".encode()


def _read_until(connection: socket.socket, end: bytes) -> None:
    seen = b""
    while not seen.endswith(end):
        seen += connection.recv(65536)


def measure(port: int) -> str:
    with ExitStack() as stack:
        sender, *subscribers = (
            stack.enter_context(socket.create_connection(("127.0.0.1", port))) for _ in range(_SUBSCRIBERS + 1)
        )
        poller, by_number = stack.enter_context(select.epoll()), {each.fileno(): each for each in subscribers}
        for subscriber in subscribers:
            subscriber.sendall(_UPGRADE)
            _read_until(subscriber, b'"}')
            poller.register(subscriber, select.EPOLLIN)
        plain: list[float] = []
        alarmed: list[float] = []
        for _ in range(_ROUNDS):
            start = time.perf_counter()
            sender.sendall(_post("plain", 0))
            _read_until(sender, b"]}")
            plain.append(time.perf_counter() - start)
            start, wanted = time.perf_counter(), len(alarmed) + _SUBSCRIBERS
            sender.sendall(_post("watched", 5))
            while len(alarmed) < wanted:
                for number, _ in poller.poll():
                    if b'"alarm"' in by_number[number].recv(65536):
                        alarmed.append(time.perf_counter() - start)
            _read_until(sender, b"]}")
            time.sleep(0.002)
    trip, middle, tail = np.median(plain) * 1e3, *np.percentile(alarmed, [50, 99]) * 1e3
    return f"round trip {trip:.2f} ms; alarm {middle:.2f} ms, {middle / trip:.1f} times (target 3); p99 {tail:.2f} ms"


@contextmanager
def paced_load(port: int, rate: float) -> Iterator[None]:
    """Single values at a steady rate, in small bursts over many connections."""
    stop, random = multiprocessing.Event(), np.random.default_rng(0)
    requests = [_post(f"s{number % 1000}", round(random.normal(20, 1), 2)) for number in range(9973)]

    def send() -> None:
        with ExitStack() as stack:
            lines = [stack.enter_context(socket.create_connection(("127.0.0.1", port))) for _ in range(64)]
            start, sent = time.perf_counter(), 0
            while not stop.wait(0.001):
                for _ in range(min(64, int((time.perf_counter() - start) * rate) - sent)):
                    if sent >= len(lines):
                        _read_until(lines[sent % len(lines)], b"]}")
                    lines[sent % len(lines)].sendall(requests[sent % len(requests)])
                    sent += 1
            print(f"the load was {sent / (time.perf_counter() - start):,.0f} requests a second")

    sender = multiprocessing.get_context("fork").Process(target=send)
    sender.start()
    try:
        yield
    finally:
        stop.set()
        sender.join()


def main() -> None:
    with Server() as server:
        configure(server.http, "watched", EVERY_FIVE)
        print("idle:", measure(server.port))
        with paced_load(server.port, Load().rate(server.url, 5) / 2):
            print("half load:", measure(server.port))


if __name__ == "__main__":
    main()
