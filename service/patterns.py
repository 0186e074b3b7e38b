"""Patterns for stream names, in which `*` stands for any text and nothing else is special."""

from collections.abc import Sequence


class NamePatterns:
    """Matches a name that fits any of the patterns, or every name if there are none; but only within `prefix`."""

    def __init__(self, patterns: Sequence[str] = (), prefix: str = "") -> None:
        self._prefix = prefix
        self._names = {pattern for pattern in patterns if "*" not in pattern}
        self._wildcards = [pattern.split("*") for pattern in patterns if "*" in pattern]
        self._everything = not patterns
        self.only = next(iter(self._names)) if len(self._names) == 1 and not self._wildcards else None
        """The name, if only one can match."""

    def match(self, name: str) -> bool:
        if not name.startswith(self._prefix):
            return False
        return self._everything or name in self._names or any(_fits(name, parts) for parts in self._wildcards)


def _fits(name: str, parts: list[str]) -> bool:
    """Taking each part at its first chance is always safe, so unlike a regular expression this never backtracks."""
    first, *middle, last = parts
    position, end = len(first), len(name) - len(last)
    if position > end or not name.startswith(first) or not name.endswith(last):
        return False
    for part in middle:
        if (position := name.find(part, position, end)) < 0:
            return False
        position += len(part)
    return True
