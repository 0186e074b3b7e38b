"""The budget of one analysis, and the means to stop it."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import numpy as np

from detectors.errors import InputError

Item = TypeVar("Item")


class Cancelled(Exception):
    """The analysis stopped because `Control.cancel` was called."""


class Estimate(NamedTuple):
    """What a search expects to need: seconds on one core, and bytes."""

    seconds: float
    memory: float


class Control:
    """A budget for one analysis, in `seconds` and bytes of `memory`. None sets no limit."""

    def __init__(self, seconds: float | None = None, memory: float | None = None) -> None:
        self.seconds = seconds
        self.memory = memory
        self.flag = np.zeros(1, dtype=np.int64)
        """Not zero once the work must stop. Kernels read it with `cancellation.stopped`."""
        self._refusal: InputError | None = None

    def cancel(self) -> None:
        """Make the analysis raise `Cancelled` soon. Any thread may call this."""
        self.flag[0] = 1

    def check(self) -> None:
        """Raise if the work must stop. A kernel that sees the flag just returns, so call this after each."""
        if self.flag[0]:
            raise self._refusal or Cancelled()

    def checked(self, items: Iterable[Item]) -> Iterator[Item]:
        """The `items`, with a `check` before each."""
        for item in items:
            self.check()
            yield item

    def admit(self, estimate: Estimate, work: str, budget_advice: str) -> None:
        """Refuse `work` if its estimate passes the budget."""
        if self.seconds is not None and estimate.seconds > self.seconds:
            excess = f"about {estimate.seconds:.3g} s, over the budget of {self.seconds:g} s"
        elif self.memory is not None and estimate.memory > self.memory:
            excess = f"about {estimate.memory / 1e6:.3g} MB, over the budget of {self.memory / 1e6:.3g} MB"
        else:
            return
        raise InputError(f"{work} would take {excess}: {budget_advice}", "over_budget")

    @contextmanager
    def timed(self, work: str, budget_advice: str) -> Iterator[None]:
        """Stop `work` when its time is up: how well a search prunes depends on the data, so estimates can be low."""
        if self.seconds is None:
            yield
            return

        def expire() -> None:
            self._refusal = InputError(
                f"{work} ran past the budget of {self.seconds:g} s: {budget_advice}", "over_budget"
            )
            self.cancel()

        timer = threading.Timer(min(self.seconds, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
