"""Runs every `sh` and `python` block of the README and the docs. Indented blocks are for reading only."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from service.alarms.notifications.receiver import Receiver
from service.client import Client
from service.config.server import Settings, load_settings
from service.core import metrics
from service.mqtt.broker import checked_broker
from tests.servers import ROOT, Server
from tests.shared_data import missing

_BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if _BLOCK.search(page.read_text())]

# One Python process runs a page's Python blocks as the shell comes to them, so that both keep their state.
_PYTHON = """
import os, sys, traceback
names, status = {"__name__": "__main__"}, os.fdopen(3, "w", buffering=1)
for path in map(str.strip, sys.stdin):
    try:
        with open(path) as block:
            exec(compile(block.read(), path, "exec"), names)
    except BaseException:
        traceback.print_exc()
        print(1, file=status)
    else:
        print(0, file=status)
"""
_SHELL = """
set -eo pipefail
mkfifo .blocks .statuses
python -u .runner.py <.blocks 3>.statuses &
exec 8>.blocks 9<.statuses
run_python() { echo "$1" >&8; read -r status <&9; return "$status"; }
"""


@pytest.fixture(scope="module")
def server():
    with Server() as running:
        yield running


@pytest.fixture
def run_page(server, tmp_path):
    if not (curl := shutil.which("curl")):
        missing("the docs' examples need curl")
    (tools := tmp_path / ".bin").mkdir()
    python = shlex.quote(sys.executable)
    programs = {
        "python": python,
        "shiftwatch": f"{python} -m service",
        "curl": f"{curl} --fail-with-body --noproxy '*'",
    }
    for name, command in programs.items():
        # The mark catches a failure also where the shell would pass over it, as in a command's arguments.
        (tools / name).write_text(
            f'#!/bin/sh\n{command} "$@" || {{ echo {name} "$@" >>"{tmp_path}/.failed"; exit 1; }}'
        )
        (tools / name).chmod(0o755)
    (tmp_path / ".runner.py").write_text(_PYTHON)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SHIFTWATCH_")} | {
        "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "SHIFTWATCH_URL": server.url,
        "XDG_DATA_HOME": str(tmp_path),
    }

    def run(text):
        with Client(server.url) as client:
            for report in list(client.streams()):
                client.delete(report["name"])
        script = _SHELL
        for number, (language, code) in enumerate(_BLOCK.findall(re.sub(r":8000\b", f":{server.port}", text))):
            (tmp_path / f".block{number}").write_text(code)
            script += f"{'run_python' if language == 'python' else '.'} '{tmp_path}/.block{number}'\n"
        shell = ["bash", "-c", script]
        result = subprocess.run(
            shell, cwd=tmp_path, env=environment, input="", capture_output=True, text=True, timeout=300
        )
        assert result.returncode == 0, result.stdout + result.stderr
        assert not (tmp_path / ".failed").exists(), (tmp_path / ".failed").read_text()
        return result.stdout

    return run


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(run_page, page):
    run_page(page.read_text())


def test_the_readme_gives_the_outcome_that_it_states(run_page):
    text = (ROOT / "README.md").read_text()
    out = run_page(text)

    def reply(start):
        return json.JSONDecoder().raw_decode(out, out.index(start))[0]

    [alarm] = reply('{"alarms":')["alarms"]
    stated = json.loads("{" + ",".join(re.findall(r'`("\w+":[^`]+)`', text)) + "}")
    assert {"direction", "change_index"} <= stated.keys()
    assert stated.items() <= alarm.items()
    assert [change["index"] for change in reply('{"n":')["changes"]] == [alarm["change_index"]]


def test_the_recipes_for_the_configuration_file_are_valid(tmp_path):
    text = (ROOT / "docs/recipes.md").read_text() + (ROOT / "docs/notifications.md").read_text()
    _, *blocks = re.findall(r"^```toml\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)
    given = set()
    for block in blocks:  # the first is Telegraf's
        (file := tmp_path / "shiftwatch.toml").write_text(block)
        checked_broker(settings := load_settings(config=file))
        for notify in settings.notify:
            Receiver(notify)  # which checks the address, and sends nothing
        given |= settings.model_fields_set
    assert {"rules", "mqtt_url", "mqtt_publish", "notify", "webhooks"} <= given


def test_every_setting_and_metric_is_described():
    text = (ROOT / "docs/operations.md").read_text() + (ROOT / "docs/recipes.md").read_text()
    measured = re.findall(r"^# TYPE shiftwatch_(\w+)", metrics.exposition().decode(), re.MULTILINE)
    assert len(measured) > 10
    assert [name for name in [*Settings.model_fields, *measured] if not re.search(f"`(--)?{name}`", text)] == []


@pytest.mark.parametrize(
    ("language", "code"),
    [("sh", "false | cat\ntrue"), ("sh", 'echo "$(curl -s http://127.0.0.1:8000/v1/nothing)"'), ("python", "1 / 0")],
)
def test_a_broken_example_is_noticed(run_page, language, code):
    with pytest.raises(AssertionError):
        run_page(f"```{language}\n{code}\n```\n")


def test_the_blocks_of_a_page_share_their_state(run_page):
    blocks = [("sh", "a=1"), ("python", "b = 2"), ("sh", "echo $a"), ("python", "print(b)")]
    assert run_page("".join(f"```{language}\n{code}\n```\n" for language, code in blocks)) == "1\n2\n"
