"""Finding things on the dashboard's pages."""

from urllib.parse import quote

import numpy as np

START = 1_700_000_000  # 2023-11-14 22:13:20


def noisy(levels, each):
    return (np.repeat(levels, each) + np.random.default_rng(0).normal(0, 0.1, len(levels) * each)).tolist()


def link(name, query=""):
    return f"/#/streams/{quote(name, safe='')}{query}"


def rows(page, heading):
    return page.locator("section", has=page.get_by_role("heading", name=heading)).locator("tbody tr")


def painted(page, colour):
    """The leftmost and rightmost place of a colour of the style sheet, as shares of the plot's width."""
    script = """colour => {
        const canvas = document.querySelector("canvas"), over = document.querySelector(".u-over");
        const probe = document.body.appendChild(document.createElement("i"));
        probe.style.color = `var(--${colour})`;
        const wanted = getComputedStyle(probe).color.match(/\\d+/g);
        const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = over;
        const { data } = canvas.getContext("2d").getImageData(offsetLeft, offsetTop, offsetWidth, offsetHeight);
        const columns = new Set();
        for (let at = 0; at < data.length; at += 4)
            if (data[at + 3] > 100 && wanted.every((part, i) => Math.abs(part - data[at + i]) < 30))
                columns.add((at / 4) % offsetWidth);
        return columns.size > 0 && [Math.min(...columns) / offsetWidth, Math.max(...columns) / offsetWidth];
    }"""
    return [round(share, 2) for share in page.evaluate(script, colour) or []]
