"""Rules of the configuration file, which give new streams their settings by name, or drop their points."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Self

from pydantic import Field, model_validator

from service.config.stream import NamePattern, StreamSettings
from service.core.patterns import NamePatterns
from service.core.points import Labels


class Rule(StreamSettings):
    match: NamePattern = Field(description="The names it applies to; `*` stands for any text.")
    drop: bool = Field(False, description="Store nothing for these names.")

    @model_validator(mode="after")
    def _drop_or_settings(self) -> Self:
        if self.drop and self.model_fields_set - {"match", "drop"}:
            raise ValueError("a rule that drops points takes no settings")
        return self


class Rules:
    """The first rule that matches a name decides. What it leaves out takes the server's default."""

    def __init__(self, rules: Sequence[Rule], timezone: str | None = None) -> None:
        def settings_of(rule: Rule, counter: bool) -> StreamSettings | None:
            defaults = {"timezone": timezone, "input": "rate" if counter else "value"}
            given = {name: getattr(rule, name) for name in rule.model_fields_set - {"match", "drop"}}
            return None if rule.drop else StreamSettings(**defaults | given)

        self._rules = [
            (NamePatterns([rule.match]), settings_of(rule, False), settings_of(rule, True)) for rule in rules
        ]
        self._defaults = [settings_of(Rule(match="*"), counter) for counter in (False, True)]
        self.drop_any = any(rule.drop for rule in rules)
        self.keeps = lru_cache(maxsize=2**17)(lambda name: self.settings_for(name) is not None)

    def settings_for(self, name: str, labels: Labels | None = None) -> StreamSettings | None:
        """What a stream of this name starts with, or None if its points are dropped.

        By Prometheus's convention, a metric whose name ends in `_total` is a counter.
        """
        counter = labels is not None and labels.get("__name__", "").endswith("_total")
        for pattern, plain, of_counter in self._rules:
            if pattern.match(name):
                return of_counter if counter else plain
        return self._defaults[counter]
