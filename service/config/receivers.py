"""What the settings of a webhook and of a notification address have in common."""

import hashlib
from abc import ABC, abstractmethod
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SecretStr

from service.config.stream import NamePattern


def _one_or_several(given: Any) -> Any:
    if isinstance(given, str) and "," in given:
        raise ValueError('write a list, such as ["a*", "b*"]; a comma within one of its items is part of that')
    return [given] if isinstance(given, str) else given


ONE_OR_SEVERAL = BeforeValidator(_one_or_several)


class ReceiverSettings(BaseModel, ABC):
    model_config = ConfigDict(extra="forbid", frozen=True)

    url: SecretStr = Field(description="Where messages go.")
    name: str | None = Field(None, pattern=r"^[A-Za-z0-9_.-]{1,64}$", description="For its cursor, logs and metrics.")
    streams: Annotated[tuple[NamePattern, ...], ONE_OR_SEVERAL] = Field(
        ("*",), min_length=1, description="The streams that it is told about; `*` stands for any text."
    )

    @property
    @abstractmethod
    def kind(self) -> str:
        """A word for it that tells no secret."""

    @property
    def identity(self) -> str:
        return self.name or f"{self.kind}-{hashlib.sha256(self.url.get_secret_value().encode()).hexdigest()[:8]}"
