"""Prometheus remote write 1.0: a snappy block that holds a protobuf WriteRequest.

Metadata, exemplars and native histograms are passed over, and so is NaN, which also marks a stale series.
"""

from base64 import b64decode
from functools import partial
from itertools import compress
from typing import Any

import cramjam
import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from detectors.arrays import MAX_MAGNITUDE, Floats, Ints
from service.core.name_lines import none_empty
from service.core.points import Labels
from service.core.problems import Problem, quoted
from service.core.times import EARLIEST, LATEST
from service.ingest.parse_context import ParseContext, too_many_points
from service.sources.formats.base import InputFormat, Parsed
from service.sources.formats.plain_names import label_names
from service.sources.formats.sample_scanner import scan_samples
from service.sources.formats.series import SeriesCollector, allowed, check_series_size, escaped, stream_name
from service.sources.formats.series_cache import SeriesCache

MAX_BYTES = 16 * 2**20
"""Decoded messages take many times their size. Prometheus sends under 1 MB at its defaults."""

_USUAL_SAMPLE_BYTES = 32
"""Or more, with its share of the labels."""

_Field = descriptor_pb2.FieldDescriptorProto


def _message_classes() -> list[Any]:
    """The fields that are read. Series and labels stay bytes, so that they can be decoded one at a time."""
    file = descriptor_pb2.FileDescriptorProto(name="remote_write.proto", syntax="proto3")
    many, one = _Field.LABEL_REPEATED, _Field.LABEL_OPTIONAL
    messages = {
        "WriteRequest": [_Field(name="timeseries", number=1, label=many, type=_Field.TYPE_BYTES)],
        "TimeSeries": [
            _Field(name="labels", number=1, label=many, type=_Field.TYPE_BYTES),
            _Field(name="samples", number=2, label=many, type=_Field.TYPE_MESSAGE, type_name="Sample"),
        ],
        "Label": [
            _Field(name="name", number=1, label=one, type=_Field.TYPE_STRING),
            _Field(name="value", number=2, label=one, type=_Field.TYPE_STRING),
        ],
        "Sample": [
            _Field(name="value", number=1, label=one, type=_Field.TYPE_DOUBLE),
            _Field(name="timestamp", number=2, label=one, type=_Field.TYPE_INT64),
        ],
    }
    for name, fields in messages.items():
        file.message_type.add(name=name, field=fields)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return [message_factory.GetMessageClass(pool.FindMessageTypeByName(name)) for name in messages]


_WriteRequest, _TimeSeries, _Label, _ = _message_classes()


def decoded_size(block: bytes, limit: int) -> int:
    """What a snappy block says that it holds, which must be within the limits."""
    try:
        size: int = cramjam.snappy.decompress_raw_len(block)
    except cramjam.DecompressionError as error:
        raise Problem("malformed_body", f"the body is not a snappy block: {error}") from None
    if size > min(limit, MAX_BYTES):
        raise Problem("too_large", f"the body holds over {min(limit, MAX_BYTES)} bytes: lower max_samples_per_send")
    return size


def read_samples(block: bytes, context: ParseContext) -> Parsed:
    """The block has passed `decoded_size`."""
    try:
        body = bytes(cramjam.snappy.decompress_raw(block))
        if (scanned := _scan(body, context.most_points)) is None:
            body = _rewritten(body, context.most_points)
            scanned = _scan(body, context.most_points)
            assert scanned is not None
    except (cramjam.DecompressionError, DecodeError) as error:
        raise Problem("malformed_body", f"the body is not a WriteRequest in a snappy block: {error}") from None
    spans, sizes, milliseconds, values = scanned
    collector = SeriesCollector(context, partial(_labels_at, body))
    names = _names.names(label_names(np.frombuffer(body, np.uint8), spans), body, spans)
    timely = (milliseconds >= EARLIEST // 1000) & (milliseconds <= min(LATEST, context.latest) // 1000)
    usual = timely & (np.abs(values) <= MAX_MAGNITUDE)
    if context.check_name or not (usual.all() and sizes.all() and none_empty(names)):
        owners, named = np.arange(len(names)).repeat(sizes), np.fromiter(map(bool, names), np.bool_, len(names))
        good = timely & allowed(names, context)[owners]
        nameless, refused = np.flatnonzero(~named), np.flatnonzero(~good & named[owners])
        if errors := len(nameless) + len(refused):
            first = int(min([*nameless[:1], *owners[refused[:1]]]))
            where = f"series {quoted(names[first]) if names[first] else first}"
            try:
                name = names[first] or _name(body[slice(*spans[first])])
                _check_sample(name, milliseconds.item(refused[0]), context)
            except Problem as problem:
                collector.reject(where, problem, errors)
        kept = good & ~np.isnan(values)
        sizes = np.bincount(owners[kept], minlength=len(names))
        names, spans, sizes = list(compress(names, sizes.tolist())), spans[sizes > 0], sizes[sizes > 0]
        milliseconds, values = milliseconds[kept], np.where(usual, values, np.nan)[kept]
    collector.add(names, spans, sizes, milliseconds * 1000, values)
    return collector.parsed()


def _scan(body: bytes, most_points: int) -> tuple[Ints, Ints, Ints, Floats] | None:
    """Each series' span of labels and count of samples, and each sample's timestamp and value."""
    series = samples = len(body) // _USUAL_SAMPLE_BYTES + 1
    while True:
        spans, sizes = np.empty((series, 2), np.int64), np.empty(series, np.int64)
        milliseconds, values = np.empty(samples, np.int64), np.empty(samples)
        series, samples = scan_samples(np.frombuffer(body, np.uint8), spans, sizes, milliseconds, values.view(np.int64))
        if series < 0:
            return None
        if series > most_points:
            raise too_many_points(most_points)
        if series <= len(sizes) and samples <= len(values):
            return spans[:series], sizes[:series], milliseconds[:samples], values[:samples]


def _rewritten(body: bytes, most_points: int) -> bytes:
    """A body that the scanner gave up on, in the usual encoding. If it is damaged, the library says how."""
    request, usual = _WriteRequest.FromString(body), _WriteRequest()
    if len(request.timeseries) > most_points:
        raise too_many_points(most_points)
    for series in map(_TimeSeries.FromString, request.timeseries):
        series.DiscardUnknownFields()
        usual.timeseries.append(series.SerializeToString())
    return bytes(usual.SerializeToString())


def _check_sample(name: str, milliseconds: int, context: ParseContext) -> None:
    if not EARLIEST <= milliseconds * 1000 <= LATEST:
        raise Problem("invalid_time", f"the timestamp {milliseconds} is out of range")
    context.check_time(milliseconds * 1000, "its timestamp")
    if context.check_name:
        context.check_name(name)


def _name(key: bytes) -> str:
    tags = _labels(key)
    # Without dots, it is never the name of a line protocol series, which always has one.
    return stream_name(escaped(tags.pop("__name__"), dots=True), tags)


def _labels_at(body: bytes, span: Ints) -> Labels:
    return dict(sorted(_labels(body[span.item(0) : span.item(1)]).items()))


def _labels(key: bytes) -> Labels:
    """From the part of a TimeSeries that holds them."""
    encoded = _TimeSeries.FromString(key).labels[:]
    check_series_size(sum(map(len, encoded)) + 2 * len(encoded))
    try:
        labels = {label.name: label.value for label in map(_Label.FromString, encoded)}
    except DecodeError:
        raise Problem("invalid_name", "a label is not UTF-8, or is damaged") from None
    if len(labels) < len(encoded) or "" in labels:
        raise Problem("invalid_name", "a label's name is empty or repeated")
    if not labels.get("__name__"):
        raise Problem("invalid_name", "it has no __name__ label")
    return {name: value for name, value in labels.items() if value}  # to Prometheus, an empty label is no label


_names = SeriesCache(_name)
REMOTE_WRITE = InputFormat(
    lambda payload, context: read_samples(payload.body, context),
    b64decode("OFwKNgoQCghfX25hbWVfXxIEcHVtcBIQCQAFASD4PxCA0JX/vDEVEiAEQBDo15X/vDE="),
)
