"""A segmentation as a picture."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.results import Segmentation
from service.cli.segment_table import headline, settings_line
from service.core.problems import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_DATA, _FIT, _CHANGE = "#7d8b9b", "#1459b8", "#d1410c"
_MAX_LABELS = 12


def check(path: Path) -> None:
    """Refuse before the search what would fail after it."""
    if path.suffix.lower() not in _SUFFIXES:
        raise Problem("invalid_option", f"--plot: end the name {path} with one of {', '.join(_SUFFIXES)}")
    if not path.parent.is_dir():
        raise Problem("invalid_option", f"--plot: there is no folder {path.parent}; make it, or name another")
    if find_spec("matplotlib") is None:
        raise Problem("invalid_option", "--plot needs matplotlib: run `pip install matplotlib`")


def draw(path: Path, name: str, times: Ints | None, values: Floats, result: Segmentation) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # Between dollar signs, a name would be read as a formula.
    style: Any = {"text.parse_math": False, "date.converter": "concise", "axes.formatter.useoffset": False}
    with rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(11, 4.8), layout="constrained")
        axes = figure.subplots()
        places = np.arange(len(values)) if times is None else times.view("M8[us]")
        present = ~np.isnan(values)
        axes.plot(places[present], values[present], color=_DATA, linewidth=0.7, label="values")
        _draw_segments(axes, places, present, result)
        _draw_changes(axes, places, result)
        axes.set_title(headline(name, result), loc="left", fontweight="bold", pad=18)
        axes.set_title(settings_line(result), loc="right", color=_DATA, fontsize=9, pad=18)
        axes.set_xlabel("index" if times is None else "time (UTC)")
        axes.margins(x=0.01)
        axes.grid(axis="y", alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        labelled = dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        figure.legend(labelled.values(), labelled, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
        figure.savefig(path, dpi=130)


def _draw_segments(axes: "Axes", places: np.ndarray, present: np.ndarray, result: Segmentation) -> None:
    for segment in result.segments:
        at = places[segment.start : segment.end][present[segment.start : segment.end]]
        if not segment.slope:
            at = at[[0, -1]]
        level = segment.mean if segment.median is None else segment.median
        fit = level + (segment.slope or 0) * (np.arange(len(at)) - (len(at) - 1) / 2)
        axes.plot(at, fit, color=_FIT, linewidth=1.8, label="fit")
        axes.fill_between(at, fit - segment.sd, fit + segment.sd, color=_FIT, alpha=0.1, linewidth=0, label="± 1 sd")


def _draw_changes(axes: "Axes", places: np.ndarray, result: Segmentation) -> None:
    room = (places[-1] - places[0]) / 25
    last_label = None
    for change in result.changes:
        place, (first, end) = places[change.index], change.interval
        axes.axvline(place, color=_CHANGE, linewidth=1.1, label="change, with its index")
        last = min(end, len(places)) - 1
        axes.axvspan(places[first], places[last], color=_CHANGE, alpha=0.12, linewidth=0, label="95% range")
        if len(result.changes) <= _MAX_LABELS and (last_label is None or place - last_label > room):
            last_label, top = place, axes.get_xaxis_transform()
            axes.text(place, 1.01, str(change.index), transform=top, color=_CHANGE, fontsize=8, ha="center")
