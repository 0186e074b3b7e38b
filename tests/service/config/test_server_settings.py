import pytest

from service.config.server import load_settings
from service.core.problems import Problem

SLACK = '[[webhooks]]\nurl = "http://127.0.0.1:1"\nformat = "slack"\n'


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (f'{SLACK}api_keys = "hunter2"', "api_keys: .* move it above"),
        (f'{SLACK}[webhooks.headers]\nX-Team = "a"\napi_keys = "hunter2"', "api_keys would be sent .* move it above"),
        (SLACK.replace("[[webhooks]]", "[webhooks]"), "in double brackets"),
        (SLACK.replace("webhooks", "webhook"), "the nearest is webhooks"),
        (f'{SLACK}streams = "a*,b*"', "write a list"),
        (f'{SLACK}streams = ["lab/*"]', r"mqtt\|lab"),
        ('[[rules]]\nmatch = "lab/*"', r"mqtt\|lab"),
        ('[[rules]]\nmatch = "*"\ndetectors = [{min_change = 1}]', r"detectors\[0\]: 'kind' is missing"),
        ('[[rules]]\nmatch = "*"\ndetectors = "glr"', "give a list"),
        ('public_url = "127.0.0.1:8000"', "give an address like"),
        ("# Kühlraum", "save it as UTF-8"),
    ],
)
def test_a_usual_mistake_in_the_file_is_told_with_its_cure(tmp_path, text, cure):
    (tmp_path / "settings.toml").write_text(text, "cp1252")
    with pytest.raises(Problem, match=cure) as refusal:
        load_settings(config=tmp_path / "settings.toml")
    assert "hunter2" not in refusal.value.detail


@pytest.mark.parametrize("level", ["DEBUG", "Debug", "debug"])
def test_the_log_level_takes_any_letter_case(monkeypatch, level):
    monkeypatch.setenv("SHIFTWATCH_LOG_LEVEL", level)
    assert load_settings().log_level == "debug"
