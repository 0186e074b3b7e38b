"""Draws the plots of docs/concepts.md from the library's own results: python -m docs.images.draw"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from shiftwatch import Cusum, Glr, segment

BLUE, RED, GREEN, ORANGE, GREY = "#2563c9", "#c9302c", "#1a7f4b", "#d97706", "#6b7280"
STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0.01,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "legend.frameon": False,
    "lines.linewidth": 1,
    "savefig.dpi": 110,
}


def steps(levels, lengths, sd=1.0, seed=0):
    return np.repeat(levels, lengths) + np.random.default_rng(seed).normal(0, sd, sum(lengths))


def mark(axes, index, text, color, side="left", style="-"):
    """A vertical line, with its text above the plot on that side of it."""
    axes.axvline(index, color=color, linestyle=style)
    align = {"left": "right", "right": "left"}[side]
    axes.text(index, 1.01, f" {text} ", color=color, ha=align, va="bottom", transform=axes.get_xaxis_transform())


def statistic_until_alarm(detector, values):
    """The statistic after each point, up to the first alarm, and that alarm."""
    path = []
    for value in values:
        if alarms := detector.update(value):
            return [*path, alarms[0].statistic], alarms[0]
        path.append(detector.status.statistic)
    return path, None


def change_point():
    figure, axes = plt.subplots(figsize=(8, 2.4))
    values = steps([20, 22], [200, 100])
    values[90] += 6
    axes.plot(values, color=BLUE)
    axes.hlines([20, 22], [0, 200], [200, 300], color="black")
    axes.annotate("a spike is no change", (91, values[90]), (100, values[90] - 0.3), color=GREY)
    mark(axes, 200, "change point: index 200", RED, "right", "--")
    axes.set(xlabel="point", ylabel="°C")
    return figure


def cusum():
    figure, (top, bottom) = plt.subplots(2, figsize=(8, 3.8), sharex=True)
    values = steps([0, 1], [200, 60], seed=1)
    path, alarm = statistic_until_alarm(Cusum(mean=0, sd=1, direction="up"), values)
    top.plot(values, color=BLUE)
    top.hlines([0, 1], [0, 200], [200, 260], color="black")
    top.set(ylabel="reading")
    bottom.plot(path, color=BLUE)
    bottom.axhline(alarm.threshold, color=GREY, linestyle=":")
    bottom.text(0, alarm.threshold - 0.4, "threshold", color=GREY, va="top")
    mark(bottom, alarm.change_index, f"estimated start: {alarm.change_index}", RED, style="--")
    mark(bottom, alarm.index, f"alarm: {alarm.index}", RED, "right")
    bottom.set(xlabel="point", ylabel="CUSUM")
    return figure


def glr():
    figure, axes = plt.subplots(figsize=(8, 3))
    sizes = [0.25, 0.35, 0.5, 0.7, 1, 1.5, 2, 3, 4]
    for kind, label, color in [(Cusum, "CUSUM, tuned for a change of 1", ORANGE), (Glr, "GLR", BLUE)]:
        delays = [
            np.mean(
                [kind(mean=0, sd=1).update(steps([size], [100_000], seed=seed))[0].index + 1 for seed in range(200)]
            )
            for size in sizes
        ]
        axes.loglog(sizes, delays, "o-", color=color, label=label)
    axes.minorticks_off()
    axes.set_xticks(sizes, map(str, sizes))
    axes.set_yticks([3, 10, 30, 100, 300, 1000, 3000], ["3", "10", "30", "100", "300", "1,000", "3,000"])
    axes.set(xlabel="size of the change, in standard deviations", ylabel="mean points until the alarm")
    axes.legend()
    return figure


def false_alarm_rate():
    figure, panels = plt.subplots(2, figsize=(8, 3.6), sharex=True, sharey=True)
    values = steps([0, 1], [2000, 100], seed=4)
    for axes, arl in zip(panels, [500, 1_000_000], strict=True):
        alarms = [alarm.index for alarm in Glr(mean=0, sd=1, arl=arl, after_alarm="restart").update(values)]
        false, found = [index for index in alarms if index < 2000], min(index for index in alarms if index >= 2000)
        axes.plot(values, color=BLUE, linewidth=0.4, alpha=0.6)
        axes.vlines(false, -4, 4, color=ORANGE, linewidth=2)
        axes.vlines(found, -4, 4, color=RED, linewidth=2)
        axes.set_title(f"arl {arl:,}: {len(false)} false alarms, and the change is found after {found - 1999} points")
        axes.set(ylabel="reading")
    panels[-1].set(xlabel="point")
    return figure


def incident():
    figure, axes = plt.subplots(figsize=(8, 2.6))
    values = steps([-18, -16, -12, -18], [500, 250, 200, 250], sd=0.3)
    first, second, all_clear = Glr(model="auto").update(values)
    axes.plot(values, color=BLUE, linewidth=0.6)
    axes.axvspan(first.index, all_clear.index, color=RED, alpha=0.08)
    mark(axes, first.index, "an alarm opens the incident", RED)
    mark(axes, second.index, "a second joins it", RED)
    mark(axes, all_clear.index, "the all-clear ends it", GREEN, "right")
    axes.set(xlabel="point", ylabel="°C")
    return figure


def segmentation():
    figure, panels = plt.subplots(3, figsize=(8, 4.8), sharex=True, sharey=True)
    values = steps([10, 14, 12.5, 9], [120, 100, 130, 100], seed=2)
    choices = {"A penalty of 4 is too low": {"penalty": 4, "sd": 1}, "The default": {}}
    choices["A penalty of 300 is too high"] = {"penalty": 300, "sd": 1}
    for axes, (title, options) in zip(panels, choices.items(), strict=True):
        result = segment(values, **options)
        axes.plot(values, color=BLUE, linewidth=0.6, alpha=0.6)
        for each in result.segments:
            axes.hlines(each.mean, each.start, each.end, color="black", linewidth=2)
        axes.set_title(f"{title}: {len(result.changes)} changes")
        axes.set(ylabel="reading")
    panels[-1].set(xlabel="point")
    return figure


if __name__ == "__main__":
    plt.style.use(STYLE)
    for draw in (change_point, cusum, glr, false_alarm_rate, incident, segmentation):
        draw().savefig(Path(__file__).with_name(f"{draw.__name__}.png"), metadata={"Software": None})
