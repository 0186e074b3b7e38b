"""Rules of the configuration file, which give new streams their settings by name, or drop their points."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from service.config.stream import NamePattern, StreamSettings
from service.core.patterns import NamePatterns


class Rule(StreamSettings):
    match: NamePattern = Field(description="The names it applies to; `*` stands for any text.")
    drop: bool = Field(False, description="Store nothing for these names.")

    @model_validator(mode="after")
    def _drop_or_settings(self) -> Self:
        if self.drop and self.model_fields_set - {"match", "drop"}:
            raise ValueError("a rule that drops points takes no settings")
        return self


class Rules:
    """The first rule that matches a name decides."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._rules = [(NamePatterns([rule.match]), None if rule.drop else _settings_of(rule)) for rule in rules]
        self._defaults = StreamSettings()

    def settings_for(self, name: str) -> StreamSettings | None:
        """What a stream of this name starts with, or None if its points are dropped."""
        for pattern, settings in self._rules:
            if pattern.match(name):
                return settings
        return self._defaults


def _settings_of(rule: Rule) -> StreamSettings:
    return StreamSettings(**{name: getattr(rule, name) for name in StreamSettings.model_fields})
