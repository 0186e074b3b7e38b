"""What a user can set on a group, and the rules of the configuration file that make groups."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from detectors.durations import Duration, microseconds
from detectors.joint.settings import MAX_CHANNELS, MIN_CHANNELS, JointSettings
from service.config.stream import MAX_NAME_LENGTH, NamePattern, printable
from service.core.patterns import NamePatterns
from service.core.points import Labels
from service.core.problems import Problem

_Pattern = Annotated[NamePattern, Field(max_length=MAX_NAME_LENGTH), AfterValidator(printable)]


def _enough(streams: tuple[str, ...]) -> tuple[str, ...]:
    distinct = tuple(dict.fromkeys(streams))
    if len(distinct) < MIN_CHANNELS and not any("*" in each for each in distinct):
        raise ValueError(f"a group has {MIN_CHANNELS} to {MAX_CHANNELS} members: name more, or use * as in pump1.*")
    return distinct


class GroupOptions(JointSettings):
    step: Duration | None = Field(None, description="The spacing of rows. Default: that of the members' points.")
    wait: Duration = Field("30s", description="How long a row waits for a member, by the server's clock.")
    close_after: Duration = Field(
        "7d", description="An incident is resolved as `settled` this long after its latest alarm, by the rows' times."
    )

    @property
    def step_length(self) -> int:
        """`step` in microseconds, or 0."""
        return microseconds(self.step) if self.step else 0


class GroupSettings(GroupOptions):
    """A group's settings. What is left out takes its default."""

    streams: Annotated[tuple[_Pattern, ...], Field(max_length=MAX_CHANNELS), AfterValidator(_enough)] = Field(
        description="The members' names; `*` stands for any text, and takes in new streams too."
    )
    title: Annotated[str, Field(max_length=256), AfterValidator(printable)] | None = Field(
        None, description="What charts and messages call the group."
    )

    def stored(self) -> bytes:
        return self.model_dump_json(exclude_none=True).encode()

    @staticmethod
    def from_stored(stored: bytes) -> "GroupSettings":
        try:
            return GroupSettings.model_validate_json(stored)
        except ValidationError:
            detail = "a newer shiftwatch stored this group's settings: upgrade this server"
            raise Problem("newer_format", detail) from None


class GroupRule(GroupOptions):
    """Makes a group for each value of a label or, with no `by`, for each text that the first `*` stands for."""

    match: _Pattern = Field("*", description="The streams that it applies to; `*` stands for any text.")
    by: str | None = Field(None, min_length=1, description="A label, such as `host`.")
    name: _Pattern = Field("{}", description="The groups' names, in which `{}` stands for the value.")

    @model_validator(mode="after")
    def _tells_groups_apart(self) -> Self:
        if "{}" not in self.name:
            raise ValueError('name: put {} where the value goes, as in "host.{}"')
        if self.by is None and not all(self.match.split("*")[1:2] or [""]):
            raise ValueError('give a label, as in by = "host", or a pattern with text after its first *, as in "*.*"')
        return self

    def group_of(self, stream: str, labels: Labels) -> str | None:
        """The name of a stream's group, if the rule gives it one."""
        if not NamePatterns([self.match]).match(stream):
            return None
        if self.by:
            value = labels.get(self.by, "").replace("/", "|")
        else:
            before, after, *_ = self.match.split("*")
            value = stream.removeprefix(before).partition(after)[0]
        name = self.name.replace("{}", value)
        return name if value and len(name) <= MAX_NAME_LENGTH and name.isprintable() else None

    def settings(self, streams: list[str]) -> GroupSettings:
        return GroupSettings(streams=tuple(streams), **self.model_dump(include=set(GroupOptions.model_fields)))
