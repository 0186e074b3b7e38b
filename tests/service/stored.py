"""Reads a stream's newest points straight from Redis."""

import struct

from service.store.keys import partition_of
from service.store.tail import Tail


def unsealed(client, name):
    """Its packed points in the tail and the log, and when the last arrived."""
    part = partition_of(name)
    reads = client.pipeline().hmget(part.record(name), "number", "seen").get(part.tail(name))
    (number, arrival), tail, start, log = reads.hget(part.log_head, "start").get(part.log).execute()
    number, points, ends = int(number or -1), [], []
    for position, (kind, time, value) in enumerate(struct.iter_unpack("<Iq8s", log or b""), int(start or 0)):
        if kind == number:
            points.append((position, struct.pack("<q", time) + value))
        elif kind % 2**30 == number:
            points = [point for point in points if point[0] >= time]
        elif kind == 0:
            ends.append((position, b"%d" % time))
    if points:
        arrival = next(time for position, time in ends if position > points[-1][0])
    return Tail(tail or b"").points().pack() + b"".join(packed for _, packed in points), arrival
