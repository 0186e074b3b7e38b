import pytest

from service.client import Client
from service.config.server import load_settings
from service.core.problems import Problem
from tests.servers import Server
from tests.service.calls import configure, ok, path, post, problem

RULES = """
[[rules]]
match = "*.debug.*"
drop = true

[[rules]]
match = "*_total"
input = "rate"
retention = "7d"
detectors = [{ kind = "cusum", direction = "up" }]
"""


def test_the_first_matching_rule_sets_up_a_new_stream_or_drops_its_points(store, tmp_path, name):
    (tmp_path / "rules.toml").write_text(RULES)
    with Server("--redis-url", store.url, "--config", tmp_path / "rules.toml") as server:
        configure(server.http, f"{name}.own_total")
        suffixes = ".debug.x_total", "_total", ".own_total", ".plain"
        reply = ok(server.http.post("/v1/observations", json=[{"stream": name + s, "value": 1} for s in suffixes]))
        assert (reply["accepted"], reply["dropped"]) == (3, 1)
        problem(server.http.get(path(name + suffixes[0])), 404, "unknown_stream")
        found = [ok(server.http.get(path(name + suffix))) for suffix in suffixes[1:]]
        assert [(each["input"], each["retention"], [d["kind"] for d in each["detectors"]]) for each in found] == [
            ("rate", "7d", ["cusum"]),
            ("value", None, []),
            ("value", None, ["glr"]),
        ]
        with Client(server.url) as client:
            assert client.send(name + suffixes[0], [1, 2, 3], batch_size=2).dropped == 3
        assert "dropped" not in post(server.http, name, [1])


@pytest.mark.parametrize(
    ("rule", "named"),
    [
        ({"drop": True}, "match"),
        ({"match": "a", "drop": True, "input": "rate"}, "drops"),
        ({"match": "a", "x": 1}, "x"),
    ],
)
def test_a_bad_rule_is_named(rule, named):
    with pytest.raises(Problem, match=rf"rules\[0\].*{named}"):
        load_settings(rules=[rule])


def test_rules_in_a_variable_must_be_json(monkeypatch):
    monkeypatch.setenv("SHIFTWATCH_RULES", "go_*")
    with pytest.raises(Problem, match=r"rules.*must hold JSON"):
        load_settings()
