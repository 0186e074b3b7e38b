"""Remote write requests, encoded here byte by byte and not by the library that the service reads them with."""

import struct

import cramjam

HEADERS = {"Content-Type": "application/x-protobuf", "Content-Encoding": "snappy"}
STALE = struct.unpack("<d", struct.pack("<Q", 0x7FF0000000000002))[0]


def varint(number):
    number %= 2**64
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, body):
    return varint(number << 3 | 2) + varint(len(body)) + body


def series(labels, samples):
    """Labels as pairs or a mapping, and samples as (milliseconds, value). A zero is left out, as Prometheus does."""
    pairs = labels.items() if isinstance(labels, dict) else labels
    body = b"".join(field(1, field(1, name.encode()) + field(2, value.encode())) for name, value in pairs)
    for time, value in samples:
        body += field(2, (b"\x09" + struct.pack("<d", value) if value != 0 else b"") + b"\x10" + varint(time))
    return field(1, body)


def block(*parts):
    return bytes(cramjam.snappy.compress_raw(b"".join(parts)))
