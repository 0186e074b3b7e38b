"""Recently written streams, so that the usual commit is one round trip. A stale one fails the version check."""

from collections import OrderedDict

from service.ingest.stream import Stream

_OBJECT_BYTES = 1500


class StreamCache:
    """Holds up to `capacity` bytes, and lets go of the least recently used first."""

    def __init__(self, capacity: int) -> None:
        self._free_bytes = capacity
        self._streams: OrderedDict[str, tuple[Stream, int]] = OrderedDict()

    def pop(self, name: str) -> Stream | None:
        stream, size = self._streams.pop(name, (None, 0))
        self._free_bytes += size
        return stream

    def put(self, stream: Stream) -> None:
        """Keep a stream that is not in the cache, with all its changes committed."""
        stream.record.states = []  # only a commit that saves them anew reads them
        size = _OBJECT_BYTES + len(stream.record.tail) + stream.detection.memory
        self._streams[stream.name] = stream, size
        self._free_bytes -= size
        while self._free_bytes < 0:
            self._free_bytes += self._streams.popitem(last=False)[1][1]
