"""The MQTT settings, read and checked. This works without paho-mqtt, so that it can say when that is missing."""

import ssl
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import combinations, zip_longest
from urllib.parse import unquote, urlsplit

from service.config.server import Settings
from service.core.problems import Problem, quoted

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True, repr=False)
class Broker:
    host: str
    port: int
    username: str | None
    password: str | None
    tls: ssl.SSLContext | None

    def __str__(self) -> str:
        return f"the MQTT broker at {self.host}:{self.port}"


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()  # paho would leave that to the garbage collector
            raise


def checked_broker(settings: Settings) -> Broker | None:
    """The broker, if one is set. Raises for whatever waiting will not cure."""
    if settings.mqtt_url is None:
        for name in ("mqtt_topics", "mqtt_publish"):
            if getattr(settings, name):
                raise _invalid(f"{name} needs a broker: set mqtt_url")
        return None
    if not (find_spec("paho") and find_spec("paho.mqtt")):
        raise _invalid("mqtt_url needs paho-mqtt, which is not installed: install shiftwatch[mqtt]")
    if not (settings.mqtt_topics or settings.mqtt_publish):
        raise _invalid("mqtt_url needs topics: set mqtt_topics, for example to zigbee2mqtt/#, or set mqtt_publish")
    _check_filters(settings.mqtt_topics)
    _check_topic("mqtt_base_topic", settings.mqtt_base_topic)
    if settings.mqtt_discovery_prefix:
        _check_topic("mqtt_discovery_prefix", settings.mqtt_discovery_prefix)
    if "/" in settings.mqtt_prefix or not settings.mqtt_prefix.isprintable():
        raise _invalid("mqtt_prefix starts a stream's name: use printable characters, without '/'")
    try:
        url = urlsplit(settings.mqtt_url)
        if not url.hostname or url.path.strip("/") or url.query or url.fragment:
            raise ValueError
        port = _PORTS[url.scheme] if url.port is None or url.scheme not in _PORTS else url.port
    except (ValueError, KeyError):  # its message may quote the password
        forms = "use mqtt://[USER:PASSWORD@]HOST[:PORT], or mqtts:// for TLS, and percent-encode the password"
        raise _invalid(f"mqtt_url cannot be read: {forms}") from None
    username, password = (part and unquote(part) for part in (url.username, url.password))
    return Broker(url.hostname, port, username, password, _tls(settings, url.scheme == "mqtts"))


def overlap(first: str, second: str) -> bool:
    """Whether some topic matches both filters. A topic is a filter that matches only itself."""
    if first.startswith("$") != second.startswith("$"):
        return False
    for one, other in zip_longest(first.split("/"), second.split("/")):
        if "#" in (one, other):
            return True
        if one != other and (None in (one, other) or "+" not in (one, other)):
            return False
    return True


def _check_topic(name: str, topic: str) -> None:
    if not all(topic.split("/")) or set(topic) & set("+#*$~") or not topic.isprintable() or len(topic) > 256:
        raise _invalid(f"{name}: {quoted(topic)} cannot start a topic; use words with / between them")


def _check_filters(filters: tuple[str, ...]) -> None:
    for text in filters:
        levels = text.split("/")
        misplaced = "#" in levels[:-1] or any(len(level) > 1 and {"+", "#"} & set(level) for level in levels)
        if misplaced or "*" in text or not text.isprintable() or not 0 < len(text) <= 1024:
            raise _invalid(f"mqtt_topics: {quoted(text)} is no filter; + stands for a whole level, and # for the rest")
        if levels[0] == "$share":
            raise _invalid("mqtt_topics: leave out $share/GROUP/, since one worker reads for all")
    for first, second in combinations(filters, 2):
        if overlap(first, second):
            both = f"{quoted(first)} and {quoted(second)}"
            raise _invalid(f"mqtt_topics: {both} overlap, so a message could come twice; narrow or remove one")


def _tls(settings: Settings, wanted: bool) -> ssl.SSLContext | None:
    if not wanted:
        if settings.mqtt_ca_file or settings.mqtt_certificate_file:
            raise _invalid("mqtt_ca_file and mqtt_certificate_file are for TLS: start mqtt_url with mqtts://")
        return None
    try:
        context = ssl.create_default_context(cafile=settings.mqtt_ca_file)
    except OSError as error:
        raise _invalid(f"mqtt_ca_file must be a PEM file of certificates: {error}") from None
    try:
        if settings.mqtt_certificate_file:
            context.load_cert_chain(settings.mqtt_certificate_file, password="")  # or OpenSSL would prompt for one
    except OSError as error:
        raise _invalid(f"mqtt_certificate_file must hold a PEM certificate and its unencrypted key: {error}") from None
    context.sslsocket_class = _TlsSocket
    return context


def _invalid(detail: str) -> Problem:
    return Problem("invalid_option", detail)
