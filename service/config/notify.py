"""The settings of one `[[notify]]` table. Of its address, even the host can be a secret."""

import re
from typing import Any

from pydantic import Field, SecretStr, field_validator, model_validator

from detectors.durations import Duration
from service.config.receivers import ReceiverSettings

_SCHEME = r"[A-Za-z][A-Za-z0-9]{0,31}://"


class Notify(ReceiverSettings):
    wait: Duration = Field("10s", description="How long to collect incidents for one message.")
    remind: Duration | None = Field("4h", description="How often to remind until acknowledged; `false` is never.")

    @property
    def kind(self) -> str:
        return self.url.get_secret_value().partition(":")[0].lower()

    def __str__(self) -> str:
        return f"the notification address {self.identity}"

    @model_validator(mode="before")
    @classmethod
    def _only_an_address(cls, given: Any) -> Any:
        return {"url": given} if isinstance(given, str) else given

    @field_validator("wait", mode="before")
    @classmethod
    def _may_be_zero(cls, given: Any) -> Any:
        return "1ms" if given in (0, "0", "0s") else given

    @field_validator("remind", mode="before")
    @classmethod
    def _may_be_off(cls, given: Any) -> Any:
        return None if given is False else given

    @field_validator("url")
    @classmethod
    def _has_a_scheme(cls, url: SecretStr) -> SecretStr:
        if not re.fullmatch(f"{_SCHEME}.*", text := url.get_secret_value()) or not text.isprintable():
            raise ValueError("give an Apprise address on one line, such as ntfys://ntfy.sh/YOUR-TOPIC")
        return url


def split_addresses(text: str) -> list[str]:
    """An address can hold commas and spaces itself, so they separate only where another address follows."""
    return re.split(rf"[\s,]+(?={_SCHEME})", text.strip())
