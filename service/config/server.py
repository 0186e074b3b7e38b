"""The server's settings. Each is a key of the configuration file, and a variable with SHIFTWATCH_ before its name."""

import os
import re
import socket
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, ValidationInfo, field_validator
from pydantic_settings import (
    BaseSettings,
    InitSettingsSource,
    NoDecode,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from detectors.durations import Duration
from detectors.online.options import Timezone
from service.config.group import GroupRule
from service.config.keys import ApiKey
from service.config.notify import Notify, split_addresses
from service.config.receivers import ReceiverSettings
from service.config.rules import Rule
from service.config.stream import NamePattern
from service.config.webhooks import Webhook
from service.core.problems import Problem, describe_errors

MEGABYTE = 2**20
_Texts = Annotated[tuple[str, ...], NoDecode]
_Patterns = Annotated[tuple[NamePattern, ...], NoDecode]
_STRAYED = "is a setting of the server: move it above the file's first [table]"
_NOT_READINGS = (
    *("*/set", "*/set/*", "*/get", "*/command", "cmnd/*"),
    *("zigbee2mqtt/bridge/*", "homeassistant/*/config", "tasmota/discovery/*", "esphome/discover/*"),
)


def _default_data_dir() -> Path:
    try:
        return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "shiftwatch"
    except RuntimeError:  # no home folder
        return Path("shiftwatch-data")


class Settings(BaseSettings):
    """A flag wins over a variable, and a variable over the file."""

    model_config = SettingsConfigDict(env_prefix="SHIFTWATCH_", env_ignore_empty=True, extra="forbid", frozen=True)

    host: str = Field("127.0.0.1", description="The address to listen on.")
    port: int = Field(8000, ge=0, le=65535, description="The port to listen on.")
    workers: int = Field(1, ge=1, le=256, description="How many processes serve requests.")
    config: Path | None = Field(None, description="A TOML file of settings.")
    data_dir: Path = Field(
        default_factory=_default_data_dir,
        description="Where the bundled Valkey keeps its data. Default: ~/.local/share/shiftwatch.",
    )
    maxmemory: int | None = Field(
        None, ge=0, description="The bundled Valkey's limit in bytes; 0 is none. Default: a third of the memory."
    )
    redis_url: str | None = Field(
        None, repr=False, description="Your own Redis or Valkey. Without it, the bundled Valkey is started."
    )

    wait_replicas: int = Field(0, ge=0, description="How many replicas must have a write before it is acknowledged.")

    api_keys: Annotated[tuple[ApiKey, ...], NoDecode] = Field((), description="With any, requests need one.")
    insecure: bool = Field(False, description="Listen beyond loopback even with no API keys.")
    allowed_hosts: _Texts = Field((), description="With no keys: the server's names, besides localhost and addresses.")
    allowed_origins: _Texts = Field((), description="Origins whose pages may use the API.")

    rules: tuple[Rule, ...] = Field((), description="Settings for new streams, by name.")
    groups: tuple[GroupRule, ...] = Field((), description="Rules that make groups, such as one for each host.")
    timezone: Timezone | None = Field(None, description="The zone of a stream that names none. Default: UTC.")

    notify: Annotated[tuple[Notify, ...], NoDecode] = Field((), description="Who is told of incidents, by Apprise URL.")
    webhooks: tuple[Webhook, ...] = Field((), description="Where alarms are posted. Set only in the file.")
    public_url: str | None = Field(None, description="The dashboard's address, for links in messages.")

    mqtt_url: str | None = Field(None, repr=False, description="An MQTT broker: `mqtt[s]://USER:PASSWORD@HOST:PORT`.")
    mqtt_topics: _Texts = Field((), description="The topic filters to subscribe to.")
    mqtt_ignore: _Texts = Field(_NOT_READINGS, description="Topics to pass over; `*` stands for any text.")
    mqtt_prefix: str = Field("mqtt|", max_length=100, description="What the names of streams from MQTT start with.")
    mqtt_client_id: str | None = Field(None, description="Default: one that is made up once and kept in Redis.")
    mqtt_ca_file: Path | None = Field(None, description="The certificates to trust. Default: the system's.")
    mqtt_certificate_file: Path | None = Field(None, description="A client certificate and its key, in one PEM file.")
    mqtt_publish: _Patterns = Field((), description="The streams whose state is published; `*` stands for any text.")
    mqtt_base_topic: str = Field("shiftwatch", description="What the topics of those states start with.")
    mqtt_discovery_prefix: str = Field("homeassistant", description="Home Assistant's; empty for no discovery.")

    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="The least level logged.")
    log_format: Literal["auto", "json", "text"] = Field("auto", description="`auto` is text on a terminal, or JSON.")

    max_alarms: int = Field(1_000_000, ge=1, description="How many alarms the feed keeps.")
    alarm_retention: Duration | None = Field(None, description="How long the feed keeps an alarm. Default: for ever.")

    max_clock_skew: Duration = Field("10m", description="How far ahead of the server's clock a point's time may be.")
    max_body_bytes: int = Field(64 * MEGABYTE, ge=1024, description="The largest body, also after decompression.")
    max_points: int = Field(2_000_000, ge=1, description="The most points in a request.")
    max_streams: int = Field(2_000_000, ge=1, description="The most streams in the store.")
    max_groups: int = Field(10_000, ge=0, description="The most groups in the store.")
    max_buffered_bytes: int = Field(256 * MEGABYTE, ge=1024, description="All the bodies that a worker holds at once.")
    max_queued_commits: int = Field(50_000, ge=1, description="Batches waiting in a worker, one a stream a request.")
    max_subscribers: int = Field(10_000, ge=0, description="WebSockets and event streams on a worker.")
    cache_bytes: int = Field(1024 * MEGABYTE, ge=0, description="A worker's memory for recently written streams.")

    precompile: bool = Field(True, description="At start, compile the default analysis on a core that is idle.")
    analysis_threads: int = Field(2, ge=1, le=64, description="How many analyses a worker runs at once.")
    max_queued_analyses: int = Field(32, ge=0, description="How many more may wait.")
    analysis_seconds: float = Field(60, gt=0, description="The time budget of one analysis.")
    analysis_bytes: int = Field(2048 * MEGABYTE, ge=MEGABYTE, description="The memory budget of one analysis.")

    @property
    def dashboard_url(self) -> str:
        """`public_url`, or else where this server listens."""
        host = socket.gethostname() if self.host in ("", "0.0.0.0", "::") else self.host
        return (self.public_url or f"http://{f'[{host}]' if ':' in host else host}:{self.port}").rstrip("/")

    @field_validator(
        "api_keys", "allowed_hosts", "allowed_origins", "mqtt_topics", "mqtt_ignore", "mqtt_publish", mode="before"
    )
    @classmethod
    def _comma_separated(cls, given: Any) -> Any:
        return [item.strip() for item in given.split(",") if item.strip()] if isinstance(given, str) else given

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        return given.lower() if isinstance(given, str) else given

    @field_validator("public_url")
    @classmethod
    def _fits_a_link(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r'https?://[^\s"#<>?|]+', url):
            raise ValueError("give an address like https://shiftwatch.example.org, with no spaces, ? or #")
        return url

    @field_validator("rules", "groups", "webhooks", "notify", mode="before")
    @classmethod
    def _list_of_tables(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, dict):
            raise ValueError(f"start each with [[{info.field_name}]], in double brackets")
        return given

    @field_validator("notify", mode="before")
    @classmethod
    def _addresses(cls, given: Any) -> Any:
        return split_addresses(given) if isinstance(given, str) else given

    @field_validator("webhooks", "notify")
    @classmethod
    def _distinct(cls, receivers: tuple[ReceiverSettings, ...]) -> tuple[ReceiverSettings, ...]:
        if len({receiver.identity for receiver in receivers}) < len(receivers):
            raise ValueError("two have the same name, or the same url and no name: give each a name of its own")
        return receivers

    @field_validator("webhooks")
    @classmethod
    def _without_strays(cls, webhooks: tuple[Webhook, ...]) -> tuple[Webhook, ...]:
        if strays := [name for webhook in webhooks for name in webhook.headers if name in cls.model_fields]:
            raise ValueError(f"{strays[0]} would be sent as a header, but {_STRAYED}")
        return webhooks

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        if "webhooks" in (variables := env_settings()):
            raise Problem("invalid_option", "unset SHIFTWATCH_WEBHOOKS: they are set only in the configuration file")
        # Kubernetes sets SHIFTWATCH_PORT=tcp://ADDRESS:PORT in every pod beside a Service called shiftwatch.
        if "://" in variables.get("port", ""):
            del variables["port"]
        path = init_settings().get("config") or variables.get("config")
        file = _read_file(Path(path)) if path else {}
        return init_settings, InitSettingsSource(settings_cls, variables), InitSettingsSource(settings_cls, file)


def _read_file(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeDecodeError:
        raise Problem("invalid_option", f"cannot read the configuration file {path}: save it as UTF-8") from None
    except (OSError, ValueError) as error:
        raise Problem("invalid_option", f"cannot read the configuration file {path}: {error}") from None


def load_settings(**flags: Any) -> Settings:
    """The settings, given the command line's flags; None stands for a flag that was left out."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        raise Problem("invalid_option", describe_errors(list(map(_with_advice, error.errors())))) from None
    except SettingsError as error:
        raise Problem("invalid_option", f"{error}: its variable must hold JSON, or set it in the file") from None


def _with_advice(error: Mapping[str, Any]) -> Mapping[str, Any]:
    """In TOML, a key belongs to the table above it, which is seldom what is meant by one that the table lacks."""
    if error["type"] == "extra_forbidden":
        *table, key = error["loc"]
        if table and key in Settings.model_fields:
            return {**error, "type": "advice", "msg": f"this {_STRAYED}"}
        if not table and (near := get_close_matches(key, Settings.model_fields, 1)):
            return {**error, "type": "advice", "msg": f"there is no such setting; the nearest is {near[0]}"}
    return error
