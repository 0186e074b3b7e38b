"""The cost of a segment that is flat, or a line if its slope pays for itself."""

import math
from typing import NamedTuple

from detectors.offline.costs.lines import Lines, line_error
from detectors.offline.costs.moments import Moments, segment_moments


class AutoTables(NamedTuple):
    moments: Moments
    lines: Lines
    weight: float
    """One over the noise's variance, in the tables' units."""
    slope_penalty: float
    segment_offset: float
    """Taken off every segment. At `slope_penalty` it makes sure that no split raises the total, as pruning needs."""
    tolerance: float = 1.0
    """Costs are right to about nine digits of this many variances, or of themselves if they are larger."""
    log_lengths: bool = False
    """Whether each segment also pays the logarithm of its length."""

    def cost(self, start: int, end: int) -> float:
        tolerance = self.tolerance / self.weight
        flat = segment_moments(self.moments, start, end, tolerance)[1] * self.weight
        if flat > self.slope_penalty:
            flat = min(flat, line_error(self.lines, start, end, tolerance) * self.weight + self.slope_penalty)
        if self.log_lengths:
            flat += math.log(end - start)
        return flat - self.segment_offset
