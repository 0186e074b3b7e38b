"""Stream names for what a file calls its series."""

import re
from collections import Counter
from collections.abc import Sequence

from service.stream_settings import MAX_NAME_LENGTH

_GUARD = re.compile(r"'(?='*[=+\-@])")


def unguarded(label: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return label[1:] if _GUARD.match(label) else label


def stream_names(labels: Sequence[str]) -> list[str]:
    """A distinct, valid name for each. One that is valid keeps itself, and the others get theirs whatever the order."""
    names = list(map(_valid, labels))
    taken: set[str] = set()
    copies: Counter[str] = Counter()
    for position in sorted(range(len(labels)), key=lambda at: (names[at] != labels[at], labels[at])):
        name = base = names[position]
        while name in taken:
            copies[base] += 1
            suffix = f" ({copies[base] + 1})"
            name = base[: MAX_NAME_LENGTH - len(suffix)] + suffix
        taken.add(name)
        names[position] = name
    return names


def _valid(label: str) -> str:
    name = label[:MAX_NAME_LENGTH].replace("/", "_")
    if not name.isprintable():
        name = " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())
    return name or "_"
