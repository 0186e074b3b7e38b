"""A segmentation as a picture."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.results import Change, JointSegmentation, Segment, Segmentation
from service.cli.segment_table import headline, settings_line
from service.cli.terminal import plain
from service.core.problems import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_DATA, _FIT, _CHANGE = "#7d8b9b", "#1459b8", "#d1410c"
_MAX_LABELS = 12
_MAX_PANELS = 8


def check(path: Path) -> None:
    """Refuse before the search what would fail after it."""
    if path.suffix.lower() not in _SUFFIXES:
        raise Problem("invalid_option", f"--plot: end the name {path} with one of {', '.join(_SUFFIXES)}")
    if not path.parent.is_dir():
        raise Problem("invalid_option", f"--plot: there is no folder {path.parent}; make it, or name another")
    if find_spec("matplotlib") is None:
        raise Problem("invalid_option", "--plot needs matplotlib: run `pip install matplotlib`")


def draw(path: Path, name: str, times: Ints | None, values: Floats, result: Segmentation) -> None:
    """`values` has a column for each channel."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # Between dollar signs, a name would be read as a formula.
    style: Any = {"text.parse_math": False, "date.converter": "concise", "axes.formatter.useoffset": False}
    with rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        columns = _shown_columns(result)
        figure = Figure(figsize=(11, max(4.8, 1.2 + 1.3 * len(columns))), layout="constrained")
        panels = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
        places = np.arange(len(values)) if times is None else times.view("M8[us]")
        for axes, column in zip(panels, columns, strict=True):
            _draw_channel(axes, places, values[:, column], result, column)
        _label_changes(panels[0], places, result)
        left_out = f" ({len(columns)} channels shown)" if len(columns) < values.shape[1] else ""
        panels[0].set_title(headline(name, result) + left_out, loc="left", fontweight="bold", pad=18)
        panels[0].set_title(settings_line(result), loc="right", color=_DATA, fontsize=9, pad=18)
        panels[-1].set_xlabel("index" if times is None else "time (UTC)")
        labelled = {
            label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(labelled.values(), labelled, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
        figure.savefig(path, dpi=130)


def _shown_columns(result: Segmentation) -> list[int]:
    """In the file's order. Of too many, each change's first channel comes before any second."""
    if not isinstance(result, JointSegmentation):
        return [0]
    ranked = sorted(
        (rank, -each.gain, each.channel) for change in result.changes for rank, each in enumerate(change.channels)
    )
    columns = dict.fromkeys([*(column for *_, column in ranked), *range(result.n_channels)])
    return sorted(list(columns)[:_MAX_PANELS])


def _draw_channel(axes: "Axes", places: np.ndarray, values: Floats, result: Segmentation, column: int) -> None:
    present = ~np.isnan(values)
    axes.plot(places[present], values[present], color=_DATA, linewidth=0.7, label="values")
    segments, changes = result.segments, result.changes
    if isinstance(result, JointSegmentation):
        segments = [part for each in result.segments if (part := each.of_channel(column))]
        changes = [change for change in result.changes if any(each.channel == column for each in change.channels)]
        axes.set_ylabel(fill(plain((result.names or [])[column]), 18, max_lines=3, placeholder="..."), fontsize=9)
    _draw_segments(axes, places, present, segments)
    _draw_changes(axes, places, changes)
    axes.margins(x=0.01)
    axes.grid(axis="y", alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_segments(axes: "Axes", places: np.ndarray, present: np.ndarray, segments: list[Segment]) -> None:
    for segment in segments:
        at = places[segment.start : segment.end][present[segment.start : segment.end]]
        if not segment.slope:
            at = at[[0, -1]]
        level = segment.mean if segment.median is None else segment.median
        fit = level + (segment.slope or 0) * (np.arange(len(at)) - (len(at) - 1) / 2)
        axes.plot(at, fit, color=_FIT, linewidth=1.8, label="fit")
        axes.fill_between(at, fit - segment.sd, fit + segment.sd, color=_FIT, alpha=0.1, linewidth=0, label="± 1 sd")


def _draw_changes(axes: "Axes", places: np.ndarray, changes: list[Change]) -> None:
    for change in changes:
        first, end = change.interval
        axes.axvline(places[change.index], color=_CHANGE, linewidth=1.1, label="change, with its index")
        last = min(end, len(places)) - 1
        axes.axvspan(places[first], places[last], color=_CHANGE, alpha=0.12, linewidth=0, label="95% range")


def _label_changes(axes: "Axes", places: np.ndarray, result: Segmentation) -> None:
    room = (places[-1] - places[0]) / 25
    last_label = None
    for index in result.indexes if len(result.changes) <= _MAX_LABELS else ():
        if last_label is None or places[index] - last_label > room:
            last_label, top = places[index], axes.get_xaxis_transform()
            axes.text(last_label, 1.01, str(index), transform=top, color=_CHANGE, fontsize=8, ha="center")
