"""An alarm in plain words."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from detectors.online.results import Alarm


def summary(alarm: "Alarm", unit: str = "") -> str:
    """One sentence that says what happened, such as "Rose from -18.0 to -12.1 °C"."""
    unit, up = f" {unit}" if unit else "", alarm.direction == "up"
    before, after = figures(alarm.before, alarm.after)
    measured = alarm.expected is not None and alarm.observed is not None
    expected, observed = figures(alarm.expected or 0, alarm.observed or 0) if measured else (before, after)
    if alarm.all_clear:
        return f"Back {'within its limits' if alarm.aspect == 'limit' else 'to normal'}, at {after}{unit}"
    match alarm.aspect:
        case "trend":
            return f"Has turned {'upward' if up else 'downward'}: from {before} to {after}{unit} so far"
        case "spread":
            how = "noisier" if up else "calmer"
            return f"Became {how}: its standard deviation went from {expected} to {observed}{unit}"
        case "stuck":
            return f"Stuck at {after}{unit} for {alarm.observed or 0:,.0f} readings"
        case "pattern":
            return f"Broke its routine: at {observed}{unit}, where about {expected}{unit} is usual"
        case "limit":
            return f"Went {'above' if up else 'below'} its limit of {expected}{unit}, to {observed}{unit}"
        case "extreme":
            return f"Briefly {'rose' if up else 'fell'} to {after}{unit}, from about {before}{unit}"
    return f"{'Rose' if up else 'Fell'} from {before} to {after}{unit}"


def figures(*numbers: float) -> list[str]:
    """All to the same place: three significant digits of the largest, or two of the distance between them."""
    size, distance = max(map(abs, numbers)), max(numbers) - min(numbers)
    if not size:
        return ["0" for _ in numbers]
    magnitude = math.floor(math.log10(size))
    digits = min(max(3, magnitude - math.floor(math.log10(distance or size)) + 2), 15)
    if not -5 < magnitude < 12:
        return [f"{number:.{digits}g}" for number in numbers]
    return [f"{number:z,.{max(digits - 1 - magnitude, 0)}f}" for number in numbers]
