"""The ring of latest points and the table of clock changes, against numpy and zoneinfo."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from detectors import Glr
from detectors.online.models.auto import recent, routine
from detectors.online.models.auto.model import Auto


@pytest.mark.parametrize("length", [54, 55, 200])
def test_medians_and_ranges_are_those_of_the_latest_points(length):
    model, random = Auto(Glr().settings), np.random.default_rng(length)
    for _ in range(20):
        values = random.integers(1, 9, length).astype(float)
        state = model.state(model.run(model.start(0), values, np.arange(length)))
        latest = values[::-1] / state.unit
        assert recent.median9(state.record) == np.median(latest[:9])
        for back in (0, 17, 45):
            assert recent.median5(state.record, back) == np.median(latest[back : back + 5])
            assert recent.median(state.record, 7, back) == np.median(latest[back : back + 7])
            assert recent.extent(state.record, 9, back) == np.ptp(latest[back : back + 9])


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "Australia/Lord_Howe", "Asia/Kathmandu", "America/Sao_Paulo"])
def test_local_time_is_that_of_the_zone(zone):
    parameters = Auto(Glr(timezone=zone).settings).parameters
    changes = parameters.clock_changes[1 : parameters.clock_change_count] // 10**6
    for second in [*np.random.default_rng(0).integers(0, 5 * 10**9, 200), *changes, *changes - 1]:
        offset = parameters.utc_offsets[routine._place(parameters.record, second * 10**6)]
        assert offset == datetime.fromtimestamp(int(second), ZoneInfo(zone)).utcoffset().total_seconds() * 10**6
