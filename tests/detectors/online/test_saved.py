"""A detector that was saved before its model changed."""

import numpy as np
import pytest

from detectors import Glr, InputError
from detectors.online.model import Model
from tests.detectors.online.streams import MODELS, THRESHOLDS, draw


@pytest.mark.parametrize(("model", "noise"), MODELS)
def test_its_settings_count_and_baseline_carry_over(model, noise, monkeypatch):
    old = Glr(model=model, noise=noise, name="pump", threshold=THRESHOLDS["glr"])
    old.update(draw(model, [0], 1000))
    saved = old.save()
    monkeypatch.setattr(Model, "version", 101)
    new = Glr.restore(saved)
    assert new.save() != saved
    assert (new.settings, new.status.state, new.status.seen) == (old.settings, "watching", 1000)
    assert new.status.mean == pytest.approx(old.status.mean, abs=0.2 * old.status.sd)
    assert new.status.sd == pytest.approx(old.status.sd, rel=0.2)
    assert new.update(draw(model, [0, 4], 100, seed=1))[0].change_index == pytest.approx(1100, abs=10)


def test_one_that_was_warming_up_keeps_its_count(monkeypatch):
    old = Glr(noise="iid")
    old.update([1, 2, 3])
    saved = old.save()
    monkeypatch.setattr(Model, "version", 101)
    assert Glr.restore(saved).update(np.repeat([0, 9], 100))[0].change_index == 103


@pytest.mark.parametrize("end", [-1, -500])
def test_damaged_bytes_are_refused(end):
    with pytest.raises(InputError):
        Glr.restore(Glr().save()[:end])
