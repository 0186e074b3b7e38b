"""Finding things on the dashboard's pages."""

from urllib.parse import quote

import numpy as np
import pytest

START = 1_700_000_000  # 2023-11-14 22:13:20
SIZES = {"desktop": {"width": 1280, "height": 800}, "phone": {"width": 360, "height": 700}}
both_sizes = pytest.mark.parametrize("page", SIZES.values(), ids=SIZES, indirect=True)


def noisy(levels, each):
    return (np.repeat(levels, each) + np.random.default_rng(0).normal(0, 0.1, len(levels) * each)).tolist()


def link(name, query=""):
    return f"/#/streams/{quote(name, safe='')}{query}"


def rows(page, heading):
    return page.locator("section", has=page.get_by_role("heading", name=heading)).locator("tbody tr")


def drop(page, file_name, text):
    script = """([name, text]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([text], name));
        return transfer;
    }"""
    page.dispatch_event("main", "drop", {"dataTransfer": page.evaluate_handle(script, [file_name, text])})


def overflow(page):
    """How many pixels the page is wider than the screen."""
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")


def broken_words(page):
    """The words on the page that lie on more than one line."""
    return page.evaluate("""() => {
        const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), broken = [], range = new Range();
        while (texts.nextNode())
            for (const { 0: word, index } of texts.currentNode.data.matchAll(/[a-z0-9]+/gi)) {
                range.setStart(texts.currentNode, index);
                range.setEnd(texts.currentNode, index + word.length);
                if (range.getClientRects().length > 1) broken.push(word);
            }
        return broken;
    }""")


def painted(page, colour, faint=False):
    """The leftmost and rightmost place of a colour of the style sheet, as shares of the plot's width.

    `faint` finds shading, and not lines.
    """
    script = """([colour, faint]) => {
        const canvas = document.querySelector("canvas"), over = document.querySelector(".u-over");
        const probe = document.body.appendChild(document.createElement("i"));
        probe.style.color = `var(--${colour})`;
        const wanted = getComputedStyle(probe).color.match(/\\d+/g);
        const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = over;
        const { data } = canvas.getContext("2d").getImageData(offsetLeft, offsetTop, offsetWidth, offsetHeight);
        const columns = new Set();
        for (let at = 0; at < data.length; at += 4)
            if ((faint ? data[at + 3] > 0 && data[at + 3] < 30 : data[at + 3] > 100)
                && wanted.every((part, i) => Math.abs(part - data[at + i]) < 30))
                columns.add((at / 4) % offsetWidth);
        return columns.size > 0 && [Math.min(...columns) / offsetWidth, Math.max(...columns) / offsetWidth];
    }"""
    return [round(share, 2) for share in page.evaluate(script, [colour, faint]) or []]
