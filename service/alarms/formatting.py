"""Numbers and alarms in words, for a terminal or a message."""

from datetime import datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from service.client import Alarm


def figures(*numbers: float) -> list[str]:
    """Each to four significant digits, or as many more as it takes to show how far apart they are."""
    digits, size, spread = 4, max(map(abs, numbers)), max(numbers) - min(numbers)
    while digits < 15 and (0 < spread < size * 10.0 ** (2 - digits) or 10**digits <= size < 1e12):
        digits += 1
    return [f"{number:.{digits}g}" for number in numbers]


def to_the_second(time: datetime) -> str:
    return f"{time.isoformat(timespec='seconds')[:19]}Z"


def alarm_sentence(alarm: "Alarm") -> str:
    detector = "" if alarm.detector in ("glr", "silence") else f" ({alarm.detector})"
    what = alarm.summary or f"Went {alarm.direction}"  # an older server sends none
    return f"{alarm.title or alarm.stream}: {what}, since {to_the_second(alarm.change_time)}{detector}"
