import numpy as np
import pytest

from tests.service.calls import alarms, configure, history, path, post, problem


@pytest.mark.parametrize("kind", ["glr", "cusum"])
@pytest.mark.parametrize("since_change", [5, 2500])
def test_a_new_detector_starts_warm_and_says_nothing_about_the_past(http, name, kind, since_change):
    noise = np.random.default_rng(0).normal(size=5000 + since_change + 340)
    past, level, stepped = np.split(noise + np.repeat([0, 10, 20], [5000, since_change + 300, 40]), [-340, -40])
    configure(http, name)
    post(http, name, past.tolist())
    assert configure(http, name, {"kind": kind})["state"] == "watching"
    assert post(http, name, level.tolist())["alarms"] == alarms(http, name) == []
    [alarm] = post(http, name, stepped.tolist())["alarms"]
    assert alarm["index"] >= len(past) + 300
    assert alarm["change_index"] == pytest.approx(len(past) + 300, abs=5)


def test_a_model_learns_from_the_history_it_can_take_and_refuses_new_points_it_cannot(http, name):
    post(http, name, [-1, *np.random.default_rng(0).poisson(3, 500).tolist()])
    assert configure(http, name, {"kind": "glr", "model": "poisson"})["state"] == "watching"
    assert "-2" in problem(http.post(path(name, "observations"), json=[3, -2]), 422, "outside_domain")
    late = http.post(path(name, "observations"), json={"values": [3, -1.5], "times": [20, 10]})
    assert "1970-01-01T00:00:10Z is -1.5" in problem(late, 422, "outside_domain")
    assert len(history(http, name)["values"]) == 501
