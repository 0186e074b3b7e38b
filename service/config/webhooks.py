"""A webhook's settings. Its secrets and headers, and its address but for the host, are in no message."""

import base64
import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from detectors.durations import Duration
from service.config.receivers import ONE_OR_SEVERAL, ReceiverSettings

_OWN_HEADERS = re.compile(r"content-(type|length|encoding)|transfer-encoding|webhook-.*", re.IGNORECASE)
_NEW_SECRET = "`echo whsec_$(openssl rand -base64 32)` makes one"


class Webhook(ReceiverSettings):
    format: Literal["standard", "slack", "alertmanager"] = "standard"
    secret: Annotated[tuple[SecretStr, ...], ONE_OR_SEVERAL] = Field(
        (), description="For `standard`. Each of several signs, for a rotation."
    )
    headers: dict[str, SecretStr] = Field({}, description="Sent with each request.")
    firing_for: Duration | None = Field(None, description="For `alertmanager`: the longest that a change fires.")

    @property
    def kind(self) -> str:
        return self.format

    def __str__(self) -> str:
        return f"the webhook {self.identity} at {urlsplit(self.url.get_secret_value()).hostname}"

    @property
    def signing_keys(self) -> list[bytes]:
        return [_key_of(secret) for secret in self.secret]

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: SecretStr) -> SecretStr:
        try:
            parts = urlsplit(text := url.get_secret_value())
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:  # its message may quote the address
            usable = False
        if not usable or not text.isprintable() or " " in text:
            raise ValueError("give an address that starts with http:// or https://, without spaces")
        return url

    @field_validator("secret")
    @classmethod
    def _are_keys(cls, secrets: tuple[SecretStr, ...]) -> tuple[SecretStr, ...]:
        for secret in secrets:
            _key_of(secret)
        return secrets

    @field_validator("headers")
    @classmethod
    def _can_be_sent(cls, headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
        for name, value in headers.items():
            if not re.fullmatch(r"[A-Za-z0-9_.-]+", name) or _OWN_HEADERS.fullmatch(name):
                raise ValueError("a name is letters, digits and hyphens, and not one that shiftwatch sets itself")
            if not re.fullmatch(r"[!-~]([ -~]*[!-~])?", value.get_secret_value()):
                raise ValueError(f"the value of {name} must be ASCII on one line, with no space at either end")
        return headers

    @model_validator(mode="after")
    def _suits_its_format(self) -> Self:
        if self.format == "standard" and not self.secret:
            raise ValueError(f"set format to slack or alertmanager, or give a secret to sign with: {_NEW_SECRET}")
        for option, owner in ("secret", "standard"), ("firing_for", "alertmanager"):
            if option in self.model_fields_set and self.format != owner:
                raise ValueError(f"{option} is only for the format {owner}: leave it out")
        return self


def _key_of(secret: SecretStr) -> bytes:
    text = secret.get_secret_value().removeprefix("whsec_")
    try:
        key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        key = b""
    if not 24 <= len(key) <= 64:
        raise ValueError(f"a secret is whsec_ and the base64 of 24 to 64 random bytes: {_NEW_SECRET}")
    return key
