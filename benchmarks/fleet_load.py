"""A fleet's load: one point for each series a round, from senders that each have their own series, as agents do."""

import struct
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from typing import NamedTuple

import numpy as np

from detectors.arrays import Ints
from tests.service import wire

BODY, SENDERS = 2000, 2
_SAMPLE_EVERY = 499
_LOWEST, _HIGHEST = 1000, 9999
"""In hundredths. All values have the same width, so that a body can be put together from three tables."""


class Encoding(NamedTuple):
    """A point is its series' bytes, then its value's, then its time's."""

    route: str
    headers: dict[str, str]
    stream: str
    """The name that shiftwatch gives a series."""
    series: Callable[[str, str], bytes]
    value: Callable[[float], bytes]
    time: Callable[[int], bytes]
    body: Callable[[bytes], bytes] = bytes


def _labels(host: str, region: str) -> bytes:
    """A TimeSeries with one sample, up to where the sample's value starts."""
    return wire.series({"__name__": "cpu_usage", "host": host, "region": region}, [(2**40, 1.0)])[:-15]


LINES = Encoding(
    "/write?db=fleet",
    {},
    "cpu.usage,host={},region={}",
    lambda host, region: f"cpu,host={host},region={region} usage=".encode(),
    lambda value: b"%.2f" % value,
    lambda second: b" %d000000000\n" % second,
)
REMOTE_WRITE = Encoding(
    "/api/v1/write",
    wire.HEADERS,
    "cpu_usage,host={},region={}",
    _labels,
    lambda value: struct.pack("<d", value),
    lambda second: b"\x10" + wire.varint(second * 1000),
    wire.block,
)
JSON = Encoding(
    "/v1/observations",
    {"Content-Type": "application/json"},
    LINES.stream,
    lambda host, region: f',{{"stream":"{LINES.stream.format(host, region)}","value":'.encode(),
    lambda value: b"%.2f" % value,
    lambda second: b',"time":%d}' % second,
    lambda rows: b"[" + rows[1:] + b"]",
)


def tags(number: int) -> tuple[str, str]:
    """A series' host and region."""
    return f"host-{number:07}", f"eu-{number % 8}"


def _table(texts: Iterable[bytes]) -> np.ndarray:
    rows = list(texts)
    (width,) = set(map(len, rows))
    return np.frombuffer(b"".join(rows), f"V{width}")


class Fleet:
    """Series with their own levels and noise, for up to `rounds` rounds that are `step` seconds apart and end now."""

    def __init__(self, series: int, rounds: int, encoding: Encoding = LINES, step: int = 10) -> None:
        self.series, self.encoding, self.rounds_sent = series, encoding, 0
        self.seconds = int(time.time()) + step * np.arange(-rounds, 0)
        random = np.random.default_rng(0)
        self._levels, self._deviations = random.uniform(2500, 8500, series), random.uniform(30, 300, series)
        self._series = _table(encoding.series(*tags(number)) for number in range(series))
        self._values = _table(encoding.value(hundredths / 100) for hundredths in range(_LOWEST, _HIGHEST + 1))
        self._times = _table(map(encoding.time, self.seconds.tolist()))
        self._sampled = np.zeros((len(range(0, series, _SAMPLE_EVERY)), rounds))

    def bodies(self, sender: int, rounds: range) -> Iterator[bytes]:
        """A body is filled up from the next round."""
        own = np.arange(self.series * sender // SENDERS, self.series * (sender + 1) // SENDERS)
        random, end = np.random.default_rng([sender, rounds.start]), rounds.stop * len(own)
        for start in range(rounds.start * len(own), end, BODY):
            at, places = np.divmod(np.arange(start, min(start + BODY, end)), len(own))
            numbers = own[places]
            noisy = self._levels[numbers] + self._deviations[numbers] * random.standard_normal(len(numbers))
            yield self._body(numbers, at, noisy.clip(_LOWEST, _HIGHEST).astype(np.int64))

    def _body(self, numbers: Ints, rounds: Ints, hundredths: Ints) -> bytes:
        sampled = numbers % _SAMPLE_EVERY == 0
        self._sampled[numbers[sampled] // _SAMPLE_EVERY, rounds[sampled]] = hundredths[sampled] / 100
        columns = self._series[numbers], self._values[hundredths - _LOWEST], self._times[rounds]
        return self.encoding.body(np.rec.fromarrays(columns).tobytes())

    def send(self, count: int, ports: Sequence[int], alternate: bool = False, ahead: bool = True) -> float:
        """Send the next `count` rounds, and give the seconds that it took.

        Each sender keeps to one connection. With `alternate` it takes the ports by turns, or connects to the only one
        anew for each body. With `ahead`, all the bodies are made beforehand.
        """
        rounds = range(self.rounds_sent, self.rounds_sent + count)
        bodies: list[Iterable[bytes]] = [self.bodies(sender, rounds) for sender in range(SENDERS)]
        if ahead:
            bodies = [list(own) for own in bodies]

        def run(sender: int) -> None:
            with ExitStack() as stack:
                connections = [stack.enter_context(closing(HTTPConnection("127.0.0.1", port, 600))) for port in ports]
                for turn, body in enumerate(bodies[sender]):
                    self._post(connection := connections[(sender + turn * alternate) % len(ports)], body)
                    if alternate and len(ports) == 1:
                        connection.close()

        start = time.perf_counter()
        with ThreadPoolExecutor(SENDERS) as senders:
            list(senders.map(run, range(SENDERS)))
        self.rounds_sent += count
        return time.perf_counter() - start

    def _post(self, connection: HTTPConnection, body: bytes) -> None:
        """Any refusal spoils the run."""
        connection.request("POST", self.encoding.route, body, self.encoding.headers)
        reply = connection.getresponse()
        text = reply.read()
        if reply.status not in (200, 204):
            raise RuntimeError(f"{reply.status}: {text[:500]!r}")

    def check(self, read: Callable[[int], tuple[list[int], list[float]]]) -> None:
        """`read` must give the seconds and values that a series was sent. Every full body has some that are tried."""
        for place, values in enumerate(self._sampled[:, : self.rounds_sent]):
            found = read(number := place * _SAMPLE_EVERY)
            if found != (self.seconds[: self.rounds_sent].tolist(), values.tolist()):
                raise RuntimeError(f"series {number} reads back wrong, with {len(found[0])} points of {len(values)}")
