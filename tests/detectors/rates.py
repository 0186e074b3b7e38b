"""Statistical claims as rates over many seeds."""

import inspect
from functools import wraps


def on_seeds(count, at_least):
    """Run a test with each `seed` below `count`. It must hold on `at_least` of them, or on `at_least(**parameters)`.

    Measure the rate on a few hundred seeds, and choose a bound that other seeds would miss about once in 500 times.
    Too few or too many results, which show as a failure to index or to unpack, count as a miss.
    """

    def decorate(test):
        @wraps(test)
        def on_each(**parameters):
            misses = {}
            for seed in range(count):
                try:
                    test(**parameters, seed=seed)
                except (AssertionError, IndexError, ValueError) as miss:
                    misses[seed] = miss
            held, needed = count - len(misses), at_least(**parameters) if callable(at_least) else at_least
            if held < needed:
                cause = f"it holds on {held} of {count} seeds, not on {needed}; it misses on {list(misses)}"
                raise AssertionError(cause) from next(iter(misses.values()))

        given = inspect.signature(test).parameters
        on_each.__signature__ = inspect.Signature([each for name, each in given.items() if name != "seed"])
        return on_each

    return decorate
