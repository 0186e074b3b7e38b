"""Page's cumulative sum."""

from detectors.online.detector import Detector
from detectors.online.settings import CusumSettings


class Cusum(Detector):
    """Finds a change in mean of about `shift` standard deviations. The options are those of `CusumSettings`.

    With z = (y - mean) / sd, the statistic is the greatest sum of (shift z - shift² / 2) over the latest points.

    >>> [alarm] = Cusum(mean=0, sd=1, threshold=8).update([0] * 100 + [-3] * 20)
    >>> alarm.direction, alarm.index, alarm.change_index
    ('down', 103, 100)
    """

    _declaration = CusumSettings
