"""The API's routes as methods."""

import hashlib
import os
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal, Never, Self
from urllib.parse import quote

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from detectors.offline.joint.rows import column_names
from detectors.offline.results import JointSegmentation, Segmentation
from service.client.batches import Time, as_json, as_series, batches
from service.client.connection import Connection
from service.client.results import Alarm, ClientError, Gap, History, Incident, Matched, Mute, Notice, Replayed, Sent
from service.client.subscription import Subscription
from service.core.problems import quoted

DEFAULT_URL = "http://127.0.0.1:8000"
BATCH_SIZE = 20_000
_MIN_POINTS_FOR_KEY = 100
"""Points with times are safe to resend as they are. A key also brings back the lost reply, but the server has to keep
it, which is worth it only beside this many points."""


class Client:
    """A connection to a server. Every failure is a `ClientError`. Threads may share a client.

    Args:
        url: The server's address. By default SHIFTWATCH_URL, or else http://127.0.0.1:8000.
        api_key: By default SHIFTWATCH_API_KEY.
        timeout: How many seconds to wait for a reply.
        retry_for: How many seconds to repeat a request after a 503 or a lost connection. No point is stored twice.

    >>> with Client() as client:
    ...     report = client.configure("boiler", detectors=[{"kind": "cusum", "mean": 60, "sd": 0.5}])
    ...     sent = client.send("boiler", [60.2, 63.1, 63.4, 62.9])
    ...     history = client.history("boiler")
    >>> sent.accepted, sent.alarms[0].direction, history.values.tolist()
    (4, 'up', [60.2, 63.1, 63.4, 62.9])
    """

    def __init__(
        self, url: str | None = None, api_key: str | None = None, *, timeout: float = 120, retry_for: float = 60
    ) -> None:
        url = url or os.environ.get("SHIFTWATCH_URL") or DEFAULT_URL
        api_key = os.environ.get("SHIFTWATCH_API_KEY", "") if api_key is None else api_key
        self._connection = Connection(url, api_key.strip(), timeout, retry_for)

    @property
    def url(self) -> str:
        return self._connection.url

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(
        self,
        stream: str,
        values: ArrayLike,
        times: Any = None,
        *,
        idempotency_key: str | None = None,
        batch_size: int = BATCH_SIZE,
        backfill: bool = False,
    ) -> Sent:
        """Store `values` in `stream`: a number, a list, an array or a pandas Series. NaN and None are missing.

        `times` has a `Time` for each value; a Series' index serves. Without times, points get the time of arrival, and
        repeating the call stores them again unless it has the same `idempotency_key`. Points go oldest first, about
        `batch_size` in a request. With `backfill` they are history: their alarms are kept, and nobody is notified.
        """
        if batch_size < 1:
            raise ClientError("invalid_option", f"batch_size is {batch_size}: give at least 1")
        path, sent = _path(stream, "/observations"), Sent()
        query = {"precision": "us", "backfill": backfill or None}
        call_key = hashlib.sha256(idempotency_key.encode()).hexdigest() if idempotency_key else secrets.token_hex(16)
        for number, (part, micros) in enumerate(batches(*as_series(values, times), batch_size)):
            keyed = idempotency_key or micros is None or len(part) >= _MIN_POINTS_FOR_KEY
            body = {"values": part} if micros is None else {"values": part, "times": micros}
            key = f"{call_key}-{number}" if keyed else None
            sent += msgspec.convert(self._connection.call("POST", path, query, body, key), Sent)
        return sent

    def history(self, stream: str, start: Time | None = None, end: Time | None = None) -> History:
        """The stored points of `stream`, from `start` up to but not including `end`."""
        times, values = zip(*self.history_pages(stream, start, end), strict=True)
        return History(np.concatenate(times), np.concatenate(values))

    def history_pages(
        self, stream: str, start: Time | None = None, end: Time | None = None, *, page_size: int = 100_000
    ) -> Iterator[History]:
        """The points of `stream` from `start` up to `end`, `page_size` at a time, for a history too long to hold."""
        for page in self._pages(_path(stream, "/observations"), _span(start, end) | {"limit": page_size}):
            times = np.array([time.removesuffix("Z") for time in page["times"]], "M8[us]")
            yield History(times, np.array(page["values"], np.float64))

    def configure(
        self,
        stream: str,
        *,
        detectors: Sequence[Mapping[str, Any]] = ({"kind": "glr", "model": "auto"},),
        retention: str | int | None = None,
        input: str = "value",
        expect_every: str | None = None,
        close_after: str | None = None,
        timezone: str | None = None,
        missing_values: Sequence[float] | None = None,
        unit: str | None = None,
        title: str | None = None,
        **unknown: Never,
    ) -> dict[str, Any]:
        """Create or reconfigure `stream`, and give its report. A setting that is left out takes its default.

        Args:
            detectors: The settings of each live detector.
            retention: How much history to keep: a duration or a number of points. By default, all of it.
            input: What detectors see: the `value`, a counter's `rate`, the `slope`, or an `angle` in degrees.
            expect_every: How often points should arrive, as a duration. A longer silence raises an alarm.
            close_after: How long new behaviour must last before its incident is settled. By default, 7d.
            timezone: The IANA zone whose days and weeks the stream follows. By default the server's, or else UTC.
            missing_values: Readings that mean no reading, such as -127.
            unit: The unit of the readings, for charts and sentences.
            title: What charts and messages call the stream.
        """
        settings = _options(Client.configure, locals())
        return dict(self._connection.call("PUT", _path(stream), body=settings))

    def patch(self, stream: str, **settings: Any) -> dict[str, Any]:
        """Change only these `settings` of `stream`, and give its report. None gives a setting its default."""
        return dict(self._connection.call("PATCH", _path(stream), body=settings))

    def patch_matching(self, *patterns: str, dry_run: bool = False, **settings: Any) -> Matched:
        """Change these `settings` of every stream whose name fits one of the `patterns`, in which `*` is any text.

        A `dry_run` only names the streams.
        """
        query = {"match": list(patterns), "dry_run": dry_run}
        return msgspec.convert(self._connection.call("PATCH", "/v1/streams", query, settings), Matched)

    def stream(self, stream: str) -> dict[str, Any]:
        """The report of `stream`: its settings, and where it stands."""
        return dict(self._connection.call("GET", _path(stream)))

    def streams(
        self, prefix: str = "", *, match: str | Sequence[str] = (), search: str = "", state: str | Sequence[str] = ()
    ) -> Iterator[dict[str, Any]]:
        """The report of each stream, by name.

        Args:
            prefix: Only names that start with this.
            match: Only names that fit this pattern, or one of these. `*` is any text.
            search: Only streams with each of these words in the name or the title.
            state: Only streams in this state, or one of these. `incident` stands for an open incident.
        """
        query = {"prefix": prefix, "match": _listed(match), "search": search or None, "state": _listed(state)}
        for page in self._pages("/v1/streams", query):
            yield from page["streams"]

    def delete(self, stream: str) -> None:
        """Remove `stream` with its history and its alarms."""
        self._connection.call("DELETE", _path(stream))

    def delete_matching(self, *patterns: str, dry_run: bool = False) -> Matched:
        """Remove every stream whose name fits one of the `patterns`. A `dry_run` only names them."""
        query = {"match": list(patterns), "dry_run": dry_run}
        return msgspec.convert(self._connection.call("DELETE", "/v1/streams", query), Matched)

    def alarms(
        self,
        *streams: str,
        after: str | None = None,
        start: Time | None = None,
        end: Time | None = None,
        notices: bool = False,
    ) -> Iterator[Alarm | Gap]:
        """The alarms so far, oldest first, of all streams or of these `streams`. In a name, `*` is any text.

        `after` is a cursor to start behind. `start` and `end` bound the alarms' times.
        `notices` includes each `Notice`.
        """
        query = _span(start, end) | {"stream": list(streams), "notices": notices or None}
        while True:
            page = self._connection.call("GET", "/v1/alarms", query | {"after": after})
            if page["gap"]:
                yield Gap()
            if not page["alarms"]:
                return
            for each in page["alarms"]:
                yield msgspec.convert(each, Notice if each.get("aspect") == "extreme" else Alarm)
            after = page["cursor"]

    def watch(
        self, *streams: str, after: str | None = None, notices: bool = False, incidents: bool = False
    ) -> Subscription:
        """Alarms of all or these `streams` as they come: from now, or from the cursor `after` ("0" for all).

        `notices` includes each `Notice`, and `incidents` an `Incident` whenever one changes.
        """
        return Subscription(self._connection, streams, after, notices, incidents)

    def replay(
        self,
        stream: str,
        start: Time | None = None,
        end: Time | None = None,
        *,
        detectors: Sequence[Mapping[str, Any]] | None = None,
    ) -> Replayed:
        """What `detectors` would have raised on `stream` from `start` up to `end`. By default they are its own."""
        reply = self._connection.call("POST", _path(stream, "/replay"), _span(start, end), {"detectors": detectors})
        return msgspec.convert(reply, Replayed)

    def incidents(
        self,
        *streams: str,
        state: Literal["open", "resolved"] | None = None,
        start: Time | None = None,
        end: Time | None = None,
    ) -> Iterator[Incident]:
        """The incidents of all or these `streams`, newest first. In a name, `*` is any text.

        `state` keeps only the open or the resolved ones. `start` and `end` bound the times at which they opened.
        """
        for page in self._pages("/v1/incidents", _span(start, end) | {"stream": list(streams), "state": state}):
            yield from msgspec.convert(page["incidents"], list[Incident])

    def incident(self, id: str) -> Incident:
        """The incident with this `id`."""
        return msgspec.convert(self._connection.call("GET", _id_path("incidents", id)), Incident)

    def acknowledge(self, id: str, note: str | None = None) -> Incident:
        """Stop the reminders of the incident with this `id`, and leave a `note`. It stays open."""
        reply = self._connection.call("POST", _id_path("incidents", id, "/acknowledge"), body={"note": note})
        return msgspec.convert(reply, Incident)

    def resolve(self, id: str, resolution: Literal["accepted", "false_alarm"], note: str | None = None) -> Incident:
        """End the incident with this `id`, and leave a `note`.

        With the `resolution` "accepted", the detectors take the present behaviour as normal. With "false_alarm", the
        stream raises no more alarms for events like this one.
        """
        body = {"resolution": resolution, "note": note}
        return msgspec.convert(
            self._connection.call("POST", _id_path("incidents", id, "/resolve"), body=body), Incident
        )

    def mute(
        self,
        *streams: str,
        duration: str | None = None,
        start: Time | None = None,
        until: Time | None = None,
        note: str | None = None,
    ) -> Mute:
        """Notify nobody about these `streams`, for a `duration` such as "2h" or `until` a time. `note` says why.

        It begins now, or at `start`. Detection goes on. The request is never repeated, as that could make two mutes.
        """
        given = {"streams": streams, "for": duration, "from": as_json(start), "until": as_json(until), "note": note}
        body = {name: value for name, value in given.items() if value is not None}
        return msgspec.convert(self._connection.call("POST", "/v1/mutes", body=body, retry=False), Mute)

    def mutes(self) -> list[Mute]:
        """The mutes that are in force or still to come."""
        return msgspec.convert(self._connection.call("GET", "/v1/mutes")["mutes"], list[Mute])

    def unmute(self, id: str) -> None:
        """End the mute with this `id`."""
        self._connection.call("DELETE", _id_path("mutes", id))

    def segment(
        self,
        stream: str,
        start: Time | None = None,
        end: Time | None = None,
        *,
        method: str = "auto",
        cost: str = "auto",
        n_changes: int | None = None,
        max_changes: int | None = None,
        penalty: str | float | None = None,
        penalty_range: Sequence[float] | None = None,
        min_size: int | None = None,
        sd: float | None = None,
        mean: float | None = None,
        shape: float | None = None,
        width: int | None = None,
        seed: int | None = None,
        n_intervals: int | None = None,
        **unknown: Never,
    ) -> Segmentation:
        """The changes in `stream` from `start` up to `end`, with the options of `shiftwatch.segment`."""
        options = _options(Client.segment, locals())
        return _segmentation(self._connection.call("POST", _path(stream, "/segmentation"), _span(start, end), options))

    def segment_values(
        self,
        values: ArrayLike,
        times: Any = None,
        *,
        method: str = "auto",
        cost: str = "auto",
        n_changes: int | None = None,
        max_changes: int | None = None,
        penalty: str | float | None = None,
        penalty_range: Sequence[float] | None = None,
        min_size: int | None = None,
        sd: float | None = None,
        mean: float | None = None,
        shape: float | None = None,
        width: int | None = None,
        seed: int | None = None,
        n_intervals: int | None = None,
        **unknown: Never,
    ) -> Segmentation:
        """The changes in `values`, which are in time order, with the options of `shiftwatch.segment`.

        They may be rows of several channels. `times` has a `Time` for each value or row. Nothing is stored.
        """
        options = _options(Client.segment_values, locals())
        series, micros = as_series(values, times, takes_rows=True)
        body = options | {"values": series, "times": micros}
        reply = self._connection.call("POST", "/v1/segmentation", {"precision": "us"}, body)
        if series.ndim > 1 and (names := column_names(values)):
            reply["names"] = names
            for channel in (each for change in reply["changes"] for each in change["channels"]):
                channel["name"] = names[channel["channel"]]
        return _segmentation(reply)

    def configure_group(
        self,
        group: str,
        streams: str | Sequence[str],
        *,
        step: str | None = None,
        wait: str = "30s",
        arl: float = 1_000_000,
        close_after: str = "7d",
        title: str | None = None,
        **unknown: Never,
    ) -> dict[str, Any]:
        """Create or reconfigure `group`, and give its report. A setting that is left out takes its default.

        Args:
            streams: The members' names. `*` is any text, and takes in new streams too.
            step: The spacing of rows, as a duration. By default, that of the members' points.
            wait: How long a row waits for a member.
            arl: The least mean number of rows between false alarms on steady noise.
            close_after: How long new behaviour must last before its incident is settled.
            title: What charts and messages call the group.
        """
        settings = _options(Client.configure_group, locals()) | {"streams": _listed(streams)}
        return dict(self._connection.call("PUT", _path(group, kind="group"), body=settings))

    def group(self, group: str) -> dict[str, Any]:
        """The report of `group`: its settings, its members, and where it stands."""
        return dict(self._connection.call("GET", _path(group, kind="group")))

    def groups(self, prefix: str = "") -> Iterator[dict[str, Any]]:
        """The report of each group whose name starts with `prefix`, by name."""
        for page in self._pages("/v1/groups", {"prefix": prefix}):
            yield from page["groups"]

    def delete_group(self, group: str) -> None:
        """Remove `group` with its alarms and incidents. Its members stay."""
        self._connection.call("DELETE", _path(group, kind="group"))

    def replay_group(
        self,
        group: str,
        start: Time | None = None,
        end: Time | None = None,
        *,
        step: str | None = None,
        arl: float | None = None,
    ) -> Replayed:
        """What `group` would have raised from `start` up to `end`, with its own `step` and `arl` or with these."""
        path = _path(group, "/replay", "group")
        reply = self._connection.call("POST", path, _span(start, end), {"step": step, "arl": arl})
        return msgspec.convert(reply, Replayed)

    def segment_group(
        self, group: str, start: Time | None = None, end: Time | None = None, **options: Any
    ) -> Segmentation:
        """The changes that the members of `group` share, from `start` up to `end`.

        The `options` are those of `shiftwatch.segment`, and `step`, the spacing of rows.
        """
        path = _path(group, "/segmentation", "group")
        return _segmentation(self._connection.call("POST", path, _span(start, end), options))

    def _pages(self, path: str, query: dict[str, Any]) -> Iterator[dict[str, Any]]:
        yield (page := self._connection.call("GET", path, query))
        while page["next"] is not None:
            yield (page := self._connection.call("GET", path, query | {"cursor": page["next"]}))


def _options(method: Callable[..., object], arguments: dict[str, Any]) -> dict[str, Any]:
    """The options in a method's `locals()`. The server fills in those left out, and refuses the unknown ones."""
    defaults = method.__kwdefaults__ or {}
    given = {name: arguments[name] for name in defaults if arguments[name] is not defaults[name]}
    return given | dict(arguments["unknown"])


def _path(name: str, rest: str = "", kind: str = "stream") -> str:
    if not name or "/" in name or not name.isprintable():  # these would not reach the route that checks names
        raise ClientError("invalid_name", f"{quoted(name)} is no {kind} name; use printable characters, without '/'")
    return f"/v1/{kind}s/{_escaped(name)}{rest}"


def _id_path(collection: str, id: str, rest: str = "") -> str:
    if not id or "/" in id or not id.isprintable():
        raise ClientError("invalid_option", f"{quoted(id)} is no id; `{collection}` lists them")
    return f"/v1/{collection}/{_escaped(id)}{rest}"


def _escaped(segment: str) -> str:
    return quote(segment, safe="").replace(".", "%2E")  # a bare `..` would be the folder above


def _listed(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _span(start: Time | None, end: Time | None) -> dict[str, Any]:
    return {"from": as_json(start), "to": as_json(end)}


def _segmentation(reply: dict[str, Any]) -> Segmentation:
    result: Segmentation = msgspec.convert(reply, JointSegmentation if "n_channels" in reply else Segmentation)
    changes = [replace(each, time=each.time and datetime.fromisoformat(each.time)) for each in result.changes]
    return replace(result, changes=changes)
