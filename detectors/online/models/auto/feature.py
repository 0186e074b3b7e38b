"""The one rule by which every aspect is judged: has this feature strayed further than it used to?

A feature is a number that is near 0 while the stream is itself. Its score is its size over an effective standard
deviation: the larger of what its mean size implies for normal noise, and what its recurring peaks imply.

It learns only when an excursion has ended, so a change that is building up does not raise its own bar. An excursion
gives one peak on each side (runs declustering), and the third highest counts, so that two faults change little and
what recurs becomes routine.
"""

import math
from typing import Annotated

from detectors.jit import inline
from detectors.online.structs import Array, Float32, Struct

Z = 5.3
"""The score that raises an alarm at the default arl. A feature that reaches a bar scores this."""

NORMAL_SD = math.sqrt(math.pi / 2)
"""The standard deviation of normal noise over its mean size."""

SEPARATION = 24
"""Points that part two events. Peaks that are closer are one excursion, and alarms that are closer one event."""

MEMORY = 10_000
"""Points in a generation of peaks. A peak is remembered for one to two generations."""

MARGIN = 1.05
"""The bar over the recurring peak. It is small, since the next two constants widen it wherever peaks differ much."""

OUTLIER = 1.7
"""The highest peak counts for no more than this many times the third highest, so one fault does not deafen."""

TAIL = 2.3
"""Peaks that are further out than normal noise's show a heavy tail, and widen the margin by up to this factor."""

CAUTION = 14.0
"""The standard deviation is widened as Student's t is, at a squared score of this, while looks are few."""

WANDER = 3.4
"""A feature that is not known to be independent noise is credited with one look for so many crossings of 0."""

TINY = 1e-37
"""The standard deviation of a feature that has never moved, in working units."""

ROUNDING = 1e-13
"""Of a reading. A smaller difference is the rounding of doubles."""


class Feature(Struct):
    precision: Annotated[Array[Float32], 2]  # 1 / sd, above and below 0; 0 until it can be judged
    size: Float32  # the mean absolute value
    weight: Float32  # points behind that mean
    looks: Float32  # crossings of 0, which count its independent observations
    peaks: Annotated[Array[Annotated[Array[Float32], 3]], 2]  # of this generation, the highest first
    former: Annotated[Array[Float32], 2]  # the third highest peak of the generation before
    peak: Annotated[Array[Float32], 2]  # this and the rest describe the excursion under way
    total: Float32
    points: Float32
    crossings: Float32
    since_peak: Float32  # with the sign of the latest value


@inline
def score(feature: Feature, value: float) -> float:
    return max(value * feature.precision[0], -value * feature.precision[1])


@inline
def learn(feature: Feature, value: float, points: float, discount: float) -> None:
    if observe(feature, value, points):
        set_sd(feature, feature.size, feature.looks / discount)


@inline
def observe(feature: Feature, value: float, points: float) -> bool:
    """Take a value that stands for so many points, and tell whether an excursion ended just before it.

    One that stands for none matters only if it could be among the highest peaks.
    """
    if not points and max(value - feature.peaks[0][2], -value - feature.peaks[1][2]) <= 0:
        return False
    crossed, waited = value * feature.since_peak <= 0, abs(feature.since_peak)
    feature.crossings += crossed
    ended = crossed * waited > min(SEPARATION, feature.weight / 8)
    if ended:
        end_excursion(feature)
    above, below = max(feature.peak[0], feature.peaks[0][2]), max(feature.peak[1], feature.peaks[1][2])
    if ended or max(value - above, -value - below) > 0:
        waited = 0.0
    feature.since_peak = math.copysign(waited + points, value)
    feature.peak[0], feature.peak[1] = max(feature.peak[0], value), max(feature.peak[1], -value)
    size, height = abs(value), score(feature, value)
    feature.total += points * (size * Z / height if height > Z and feature.weight > SEPARATION else size)
    feature.points += points
    return ended


@inline
def end_excursion(feature: Feature) -> None:
    if feature.points:
        feature.weight = max(min(feature.weight + feature.points, MEMORY), feature.points)
        feature.size += (feature.total - feature.points * feature.size) / feature.weight
        feature.looks = min(feature.looks + feature.crossings, MEMORY)
    for side in range(2):
        remember(feature, side, feature.peak[side])
        feature.peak[side] = 0
    feature.total = feature.points = feature.crossings = 0


@inline
def remember(feature: Feature, side: int, peak: float) -> None:
    peaks = feature.peaks[side]
    for rank in range(3):
        peaks[rank], peak = max(peaks[rank], peak), min(peaks[rank], peak)


@inline
def recurring(feature: Feature, side: int) -> float:
    return max(feature.peaks[side][2], feature.former[side])


@inline
def set_sd(feature: Feature, size: float, looks: float) -> None:
    sd = NORMAL_SD * size
    for side in range(2):
        peak = recurring(feature, side)
        peak = max(peak, min(feature.peaks[side][0], OUTLIER * peak))
        tail = min(max(peak / (3 * sd + TINY), 1.0), TAIL)
        feature.precision[side] = precision(max(sd, MARGIN * tail * peak / Z), looks * (feature.weight > 12))


@inline
def precision(sd: float, looks: float) -> float:
    return 1 / (max(sd, TINY) * caution(looks)) if looks >= 0.5 else 0.0


@inline
def caution(looks: float) -> float:
    return 1 + CAUTION / looks


@inline
def next_generation(feature: Feature) -> None:
    for side in range(2):
        feature.former[side] = feature.peaks[side][2]
        for rank in range(3):
            feature.peaks[side][rank] = 0
