"""A message about some incidents, in plain text, Markdown or HTML. What users have written stays text in each."""

import html
import re
from collections.abc import Callable
from typing import Literal, NamedTuple

Kind = Literal["alert", "reminder", "all_clear"]

_MOST_SENTENCES = 50
_MOST_NAMES = 200
_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]()<>#~|$]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|^[-+]|(?<=\d)\.(?= )")
"""An underscore within a word is none, and Slack would show its backslash."""


class Line(NamedTuple):
    name: str
    sentence: str
    link: str


class Message(NamedTuple):
    kind: Kind
    title: str
    """Services differ in how they read a title, so it must hold nothing that could be markup."""
    lines: list[Line]
    link_text: str
    link: str
    """It is spelled out, since a mail's plain part keeps only a link's text."""


class Markup(NamedTuple):
    escape: Callable[[str], str]
    link: Callable[[str, str], str]
    """From escaped text and an address."""
    separator: str


def _escape_markdown(text: str) -> str:
    """No backslash stops a mention such as @everyone, but a zero-width space does."""
    return re.sub(r"\B@", "@\u200b", _MARKDOWN_SYNTAX.sub(r"\\\g<0>", text))


TEXT = Markup(str, lambda text, _: text, "\n")
MARKDOWN = Markup(_escape_markdown, "[{}]({})".format, "\n\n")
HTML = Markup(html.escape, lambda text, url: f'<a href="{html.escape(url)}">{text}</a>', "<br>\n")


def body(message: Message, markup: Markup, longest: int) -> str:
    """As much as fits. First sentences give way to bare names, then names to a count. The link goes last of all."""
    lines = message.lines
    link = f"{message.link_text}: {markup.link(markup.escape(message.link), message.link)}"
    sentences = [
        f"{markup.link(markup.escape(line.name), line.link)}: {markup.escape(line.sentence)}"
        for line in lines[:_MOST_SENTENCES]
    ]
    names = [markup.escape(line.name) for line in lines[:_MOST_NAMES]]

    def text(described: int, named: int) -> str:
        rest = names[described:named] + [f"{len(lines) - named:,} more"] * (named < len(lines))
        return markup.separator.join([*sentences[:described], *[f"Also: {'; '.join(rest)}"] * bool(rest), link])

    choices = [(described, len(names)) for described in range(len(sentences), 0, -1)]
    choices += [(1, named) for named in range(len(names) - 1, 0, -1)]
    for choice in choices:
        if len(fitting := text(*choice)) <= longest:
            return fitting
    whole = f"{lines[0].name}: {lines[0].sentence}"
    return next(cut for size in range(len(whole), -1, -1) if len(cut := markup.escape(whole[:size])) <= longest)
