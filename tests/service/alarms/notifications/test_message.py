import re
from html.parser import HTMLParser

import markdown_it
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from service.alarms.notifications.message import HTML, MARKDOWN, TEXT, Line, Message, body

LINK = "http://127.0.0.1/#/"


def message(*names, sentence="Rose."):
    return Message("alert", "Incident", [Line(name, sentence, LINK) for name in names], "See the charts", LINK)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags += [] if tag in ("p", "br") else [(tag, attributes)]

    def handle_data(self, data):
        self.text += data.replace("\u200b", "")


@given(st.text("ab1 _*`~[]()<>!#&;\\\"'|-+.:@é", min_size=1).filter(lambda name: name == name.strip()))
@example("<img src=x onerror=alert(1)>")
@example("[a](http://127.0.0.1/b) **c** _d_ &amp;")
def test_a_name_or_a_unit_stays_text_in_html_and_markdown(name):
    sent = message(name, sentence=f"Rose to 5 {name}.")
    rendered = markdown_it.MarkdownIt().enable("strikethrough").render(body(sent, MARKDOWN, 10_000))
    for page in Page(body(sent, HTML, 10_000)), Page(rendered):
        assert page.tags == [("a", [("href", LINK)])] * 2
        assert page.text.startswith(f"{name}: Rose to 5 {name}.")


def test_in_markdown_a_name_mentions_nobody():
    assert "@everyone" not in body(message("@everyone"), MARKDOWN, 1000)


@pytest.mark.parametrize("markup", [TEXT, MARKDOWN, HTML])
@pytest.mark.parametrize("longest", [160, 1000, 32_768])
@pytest.mark.parametrize("count", [1, 40, 5000])
def test_a_message_fits_its_service_and_accounts_for_every_stream(markup, longest, count):
    text = body(message(*(f"pump{number}" for number in range(count))), markup, longest)
    named, more = re.findall(r"pump\d+", text), re.search(r"([\d,]+) more", text)
    assert len(text) <= longest
    assert LINK in text
    assert len(named) + (int(more[1].replace(",", "")) if more else 0) == count
    assert not more or count > 40 or longest < 1000


def test_a_name_too_long_for_the_service_is_cut_between_characters():
    assert body(message("<" * 256), HTML, 10) == "&lt;&lt;"
