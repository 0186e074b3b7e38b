"""What the release stored opens with this code, and what was written against it still works."""

import fcntl
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest

import detectors
from service.config.server import Settings
from tests.fixtures.make_backup import describe, minutes
from tests.fixtures.test_stored_formats import assert_holds, assert_stream_holds
from tests.packaging.installs import run
from tests.servers import ROOT, Server
from tests.service.calls import TEXTBOOK, configure, history, ok, path, post
from tests.upgrades.release import ONCE, PAST, SAVED, WATCHED, readings, store_with_release
from tests.upgrades.surface import surface

CURRENT = sys.executable, "-m", "service"
FUTURE = sys.executable, "-m", "tests.upgrades.future"


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The release's folder. It is made once, also when the tests run in several processes."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "release"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "expected.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            store_with_release(folder)
    return folder


@pytest.fixture
def expected(released):
    return json.loads((released / "expected.json").read_text())


@pytest.fixture
def data(released, tmp_path):
    return shutil.copytree(released / "data", tmp_path / "data", ignore=shutil.ignore_patterns("*.sock"))


def assert_whole(http, expected):
    for stream in expected["streams"]:
        assert_stream_holds(describe(http, stream["name"]), stream)
    assert len(ok(http.get("/v1/streams?limit=1000"))["streams"]) == len(expected["streams"])
    assert_holds(ok(http.get("/v1/alarms?limit=10000")), expected["feed"])
    later = ok(http.get("/v1/alarms", params={"limit": 10_000, "after": expected["first_alarms"]["cursor"]}))
    assert_holds(expected["first_alarms"]["alarms"] + later["alarms"], expected["feed"]["alarms"])
    rest = history(http, "default", cursor=expected["first_points"]["next"])
    assert expected["first_points"]["values"] + rest["values"] == readings("default")
    assert_holds(post(http, **ONCE), expected["once"])


def assert_detection_goes_on_warm(http, expected):
    raised = []
    for name in WATCHED:
        values = readings(name, np.random.default_rng(2).poisson([40] * 10 + [90] * 40))[PAST:]
        found = post(http, name, values, minutes(PAST, 50))["alarms"]
        assert sorted(alarm["detector"] for alarm in found) == sorted(ok(http.get(path(name)))["status"]), name
        for alarm in found:
            assert alarm["direction"] == "up"
            assert alarm["change_index"] == pytest.approx(PAST + 10 - (name == "counter"), abs=3)
            assert alarm["before"] * (60 if name == "counter" else 1) == pytest.approx(40, abs=1.5)
        raised += found
    assert post(http, "holding", [4] * 100, minutes(200, 100))["alarms"] == []
    assert ok(http.get("/v1/alarms", params={"after": expected["feed"]["cursor"]}))["alarms"] == raised
    assert configure(http, "idle.0", TEXTBOOK)["count"] == 1


def test_a_data_folder_opens(data, expected):
    with Server("--data-dir", data) as server:
        assert_whole(server.http, expected)
        assert_detection_goes_on_warm(server.http, expected)


@pytest.mark.parametrize("command", [CURRENT, FUTURE], ids=["now", "with other states and a newer format"])
def test_a_backup_opens(command, released, expected, tmp_path):
    run(*command, "restore", released / "backup", "--data-dir", tmp_path, cwd=ROOT)
    with Server("--data-dir", tmp_path, command=command) as server:
        assert_whole(server.http, expected)
        assert_detection_goes_on_warm(server.http, expected)


def test_a_migration_that_is_killed_goes_on_where_it_was_and_loses_nothing(data, expected):
    killed = subprocess.run(
        [*FUTURE, "serve", "--data-dir", data, "--port", "0"],
        cwd=ROOT,
        env=os.environ | {"DIE_AFTER": "150"},
        stdout=subprocess.PIPE,
        text=True,
        timeout=120,
    )
    assert killed.returncode == -signal.SIGKILL
    with Server("--data-dir", data, command=FUTURE) as server:
        before, after = (set(re.findall(r"^migrated (\w+)", log, re.MULTILINE)) for log in (killed.stdout, server.log))
        assert len(before | after) == len(expected["streams"])
        assert len(before & after) < 20 < len(before) == 150
        assert_whole(server.http, expected)
        assert_detection_goes_on_warm(server.http, expected)
        server.restart()
        assert "migrated" not in server.log


def test_all_that_the_release_offered_is_still_there(expected):
    with Server() as server:
        where = {"cwd": ROOT, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
        offered = surface(sys.executable, server.http, Settings.__module__, **where)
    landmarks = {
        "GET /v1/alarms query after",
        "PUT /v1/streams/{name} body application/json.detectors.after_alarm = hold",
        "shiftwatch segment --n-changes",
        "setting max_points",
        "metric shiftwatch_points_total counter",
        "service.client.Client.send(2: values)",
        "detectors.Alarm.change_index",
    }
    assert landmarks <= set(expected["surface"])
    assert sorted(set(expected["surface"]) - offered) == []


def test_detectors_that_the_release_saved_keep_their_settings_count_and_baseline(expected):
    for options, saved in zip(SAVED, expected["saved"], strict=True):
        detector = getattr(detectors, options["kind"].title()).restore(bytes.fromhex(saved["bytes"]))
        assert options.items() <= detector.settings.model_dump().items()
        status, was = asdict(detector.status), saved["status"]
        assert (status["state"], status["seen"]) == (was["state"], 1000), options
        assert status["mean"] == pytest.approx(was["mean"], rel=0.01), options
        assert status["sd"] == pytest.approx(was["sd"], rel=0.15), options
        [alarm] = detector.update(np.random.default_rng(3).poisson([40] * 20 + [90] * 30))[:1]
        assert alarm.change_index == pytest.approx(1020, abs=5), options
