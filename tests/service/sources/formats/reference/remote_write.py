"""Remote write, read message by message with the protobuf library."""

from typing import Any

import cramjam
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from service.core.problems import Problem, quoted
from service.core.times import EARLIEST, LATEST
from service.ingest.parse_context import ParseContext, too_many_points
from tests.service.sources.formats.reference.series import Series, SeriesCollector, check_size, escaped, stream_name

_Field = descriptor_pb2.FieldDescriptorProto


def _message_classes() -> list[Any]:
    """The fields that are read. Series and labels stay bytes until they are needed, which most labels never are."""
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


def read_samples(block: bytes, context: ParseContext) -> SeriesCollector:
    collector = SeriesCollector(context)
    try:
        request = _WriteRequest.FromString(bytes(cramjam.snappy.decompress_raw(block)))
        if len(request.timeseries) > context.most_points:
            raise too_many_points(context.most_points)
        for position, encoded in enumerate(request.timeseries):
            _collect(_TimeSeries.FromString(encoded), position, context, collector)
    except (cramjam.DecompressionError, DecodeError) as error:
        raise Problem("malformed_body", f"the body is not a WriteRequest in a snappy block: {error}") from None
    return collector


def _collect(message: Any, position: int, context: ParseContext, collector: SeriesCollector) -> None:
    try:
        series = _describe(tuple(message.labels))
    except Problem as problem:
        collector.reject(f"series {position}", problem)
        return
    for sample in message.samples:
        value, time = sample.value, sample.timestamp * 1000
        try:
            if not EARLIEST <= time <= LATEST:
                raise Problem("invalid_time", f"the timestamp {time // 1000} is out of range")
            context.check_time(time, "its timestamp")
            if context.check_name:
                context.check_name(series.name)
        except Problem as problem:
            collector.reject(f"series {quoted(series.name)}", problem)
            continue
        if value == value:
            collector.add(series, value, time)


def _describe(encoded: tuple[bytes, ...]) -> Series:
    check_size(sum(map(len, encoded)) + 2 * len(encoded))
    try:
        pairs = [(label.name, label.value) for label in map(_Label.FromString, encoded)]
    except DecodeError:
        raise Problem("invalid_name", "a label is not UTF-8, or is damaged") from None
    if len(dict(pairs)) < len(pairs) or "" in dict(pairs):
        raise Problem("invalid_name", "a label's name is empty or repeated")
    labels = {name: value for name, value in sorted(pairs) if value}  # to Prometheus, an empty label is no label
    tags = labels.copy()
    if not (metric := tags.pop("__name__", "")):
        raise Problem("invalid_name", "it has no __name__ label")
    # Without dots, it is never the name of a line protocol series, which always has one.
    return Series(stream_name(escaped(metric, dots=True), tags), labels)
