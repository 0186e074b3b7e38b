"""API keys, and what each allows."""

import hashlib
import hmac
import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from service.core.problems import Problem, quoted

Scope = Literal["read", "write", "respond", "admin"]
"""`respond` is for someone on call: it reads, and acknowledges, resolves and mutes."""


class ApiKey(BaseModel):
    """As a table, or as the text KEY[:SCOPE[+SCOPE][:PREFIX]]."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    key: SecretStr
    scopes: frozenset[Scope] = Field(frozenset({"admin"}), min_length=1)
    prefix: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        fields: dict[str, Any] = dict(zip(("key", "scopes", "prefix"), given.strip().split(":", 2), strict=False))
        return fields | ({"scopes": fields["scopes"].split("+")} if "scopes" in fields else {})

    @field_validator("key")
    @classmethod
    def _fits_a_header(cls, key: SecretStr) -> SecretStr:
        if not re.fullmatch(r"[!-9;-~]+", key.get_secret_value()):
            raise ValueError("a key is ASCII without spaces or colons, such as `openssl rand -hex 24` gives")
        return key


class Permissions(NamedTuple):
    """What a request may do, and to which streams."""

    scopes: frozenset[Scope]
    prefix: str = ""

    def require_scope(self, scope: Scope) -> None:
        implied = "admin" in self.scopes or (scope == "read" and "respond" in self.scopes)
        if scope not in self.scopes and not implied:
            raise Problem("forbidden", f"this needs a key with the {scope} scope")

    def require_stream(self, name: str) -> str:
        if not name.startswith(self.prefix):
            raise Problem("forbidden", f"this key reaches only streams whose names start with {quoted(self.prefix)}")
        return name


EVERYTHING = Permissions(frozenset({"admin"}))


class Keyring:
    def __init__(self, keys: Sequence[ApiKey]) -> None:
        self._keys = [(_digest(key.key.get_secret_value().encode()), key) for key in keys]

    def permissions(self, offered: bytes | None) -> Permissions:
        """Digests of equal length are all compared in constant time, so the time tells nothing of any key."""
        if offered is None:
            raise Problem("unauthorized", "send an API key, as the header `Authorization: Bearer KEY`")
        digest = _digest(offered)
        matches = [key for known, key in self._keys if hmac.compare_digest(known, digest)]
        if not matches:
            raise Problem("unauthorized", "the API key is not one of this server's")
        return Permissions(matches[0].scopes, matches[0].prefix)


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()
