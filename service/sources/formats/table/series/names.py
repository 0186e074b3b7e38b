"""Stream names for what a file calls its series."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

from service.config.stream import MAX_NAME_LENGTH
from service.core.problems import quoted

_MOST_REMARKS = 5
_LONGEST_COPY_NUMBER = len(" (1000000)")
_COPY_NUMBERS = re.compile(r"( \([0-9]+\))+$")
_GUARD = re.compile(r"'(?='*[=+\-@])")


def unescape_formula(label: str) -> str:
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


def colliding_columns(titles: dict[int, str], chosen: Sequence[int], longest_label: int) -> list[int]:
    """The columns whose series, called LABEL.TITLE, may want the same name as a series of the `chosen` ones.

    Names that are alike end alike, unless they are cut short.
    """
    if longest_label + 1 + max(len(titles[column]) for column in chosen) + _LONGEST_COPY_NUMBER > MAX_NAME_LENGTH:
        return list(titles)
    bare = {column: _COPY_NUMBERS.sub("", _valid(title)) for column, title in titles.items()}
    endings = {column: "".join(filter(str.isalnum, title.rpartition(".")[2])) for column, title in bare.items()}
    wanted = {endings[column] for column in chosen}
    return [column for column, ending in endings.items() if ending in wanted]


def naming_notes(names: Collection[tuple[str, str]]) -> list[str]:
    """Notes on names that were changed, and on those so alike that one may be a slip."""
    notes = [f"{quoted(old)} is named {quoted(new)}." for old, new in names if old != new]
    firsts: dict[str, str] = {}
    for _, name in names:
        first = firsts.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(" ."), name)
        if first != name:
            notes.append(f"{quoted(first)} and {quoted(name)} are separate series.")
    return notes if len(notes) <= _MOST_REMARKS else [*notes[:_MOST_REMARKS], "More names are changed or alike."]


def _valid(label: str) -> str:
    name = label[:MAX_NAME_LENGTH].replace("/", "_")
    if not name.isprintable():
        name = " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())
    return name or "_"
