"""Patterns for stream names, in which `*` stands for any text and nothing else is special."""

from collections.abc import Sequence


class NamePatterns:
    """Matches a name that fits any of the patterns, or every name if there are none; but only within `prefix`."""

    def __init__(self, patterns: Sequence[str] = (), prefix: str = "") -> None:
        self._prefix = prefix
        self.names = {pattern for pattern in patterns if "*" not in pattern and pattern.startswith(prefix)}
        """The names that are spelled out."""
        self._wildcards = [pattern.split("*") for pattern in patterns or ["*"] if "*" in pattern]
        self.prefixes = _prefixes([parts[0] for parts in self._wildcards], prefix)
        """Every other name that matches starts with exactly one of these."""
        self._any_name = not all(map(any, self._wildcards))
        self.everything = self._any_name and not prefix

    def match(self, name: str) -> bool:
        if not name.startswith(self._prefix):
            return False
        return self._any_name or name in self.names or any(_fits(name, parts) for parts in self._wildcards)


def _prefixes(starts: list[str], within: str) -> list[str]:
    prefixes: list[str] = []
    for start in sorted(within if within.startswith(start) else start for start in starts):
        if start.startswith(within) and not (prefixes and start.startswith(prefixes[-1])):
            prefixes.append(start)
    return prefixes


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
