"""The generalised likelihood ratio, with no window."""

from detectors.online.detector import Detector
from detectors.online.settings import GlrSettings


class Glr(Detector):
    """Finds a change in mean of any size. The options are those of `GlrSettings`.

    The statistic is twice the log-likelihood ratio of the best change at any past point, found as in FOCuS (Romano,
    Eckley, Fearnhead and Rigaill, JMLR 2023).

    >>> [alarm] = Glr(mean=0, sd=1, threshold=30).update([0] * 100 + [2] * 20)
    >>> alarm.direction, alarm.index, alarm.change_index
    ('up', 107, 100)
    """

    _declaration = GlrSettings
