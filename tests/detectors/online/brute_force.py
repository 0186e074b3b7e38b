"""The live statistics straight from their formulas, trying every change point at every step."""

import numpy as np

SIGNS = {"both": (1, -1), "up": (1,), "down": (-1,)}


def best_change(settings, values, mean, kept):
    """(statistic, k, sign) for the last of `values`. The first `kept` of them are baseline, never changed."""
    t = len(values)
    best = (0.0, 0, 0)
    for k in range(max(kept, int(mean is None)), t):
        if settings.kind == "cusum":
            residuals = [
                values[i] - mean if mean is not None else (values[i] - values[:i].mean()) * (i / (i + 1)) ** 0.5
                for i in range(k, t)
            ]
            rise = sum(residuals) / settings.sd
        else:
            rise = (values[k:].mean() - (values[:k].mean() if mean is None else mean)) / settings.sd
        sign = 1 if rise > 0 else -1
        if settings.kind == "cusum":
            statistic = settings.shift * abs(rise) - (t - k) * settings.shift**2 / 2
        else:
            statistic = (k * (t - k) / t if mean is None else t - k) * rise**2
        if sign in SIGNS[settings.direction] and statistic > best[0]:
            best = (statistic, k, sign)
    return best


def alarms(settings, values):
    """(direction, index, change_index, before, after, statistic) of each, for a given sd. `hold` gives the first."""
    found, mean, window, kept = [], settings.mean, [], 0
    for index, value in enumerate(values):
        window.append(value)
        statistic, k, sign = best_change(settings, np.array(window), mean, kept)
        if statistic < settings.threshold:
            continue
        before = np.mean(window[:k]) if mean is None else mean
        change_index = index + 1 - (len(window) - k)
        found.append(("up" if sign > 0 else "down", index, change_index, before, np.mean(window[k:]), statistic))
        if settings.after_alarm == "hold":
            break
        if settings.after_alarm == "relearn":
            mean, window = None, []
        else:
            window = window[:k] if mean is None else []
        kept = len(window)
    return found
