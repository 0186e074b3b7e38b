import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.packaging.installs import build_wheel, find_change, install, kernels, raise_alarm, serve
from tests.servers import Server
from tests.shared_data import missing

IS_ROOT = os.geteuid() == 0
USER = 54321 if IS_ROOT else os.geteuid()
"""In place of root, a number with no account and so no home folder, as in a container."""
AS_USER = {"user": USER, "group": USER, "extra_groups": []} if IS_ROOT else {}


@pytest.fixture
def folder():
    """Unlike `tmp_path`, another user can enter it."""
    with tempfile.TemporaryDirectory(prefix="read-only-") as name:
        Path(name).chmod(0o755)
        yield Path(name)


@pytest.fixture
def python():
    """An interpreter of this version that the user can run: ours may be in root's home folder."""
    for candidate in (Path(sys.executable).resolve(), f"/usr/bin/python3.{sys.version_info.minor}"):
        with suppress(OSError, subprocess.CalledProcessError):
            subprocess.run([candidate, "-c", ""], check=True, capture_output=True, cwd="/", env={}, **AS_USER)
            return candidate
    return missing("no Python of this version can be run by a user other than root")


def answers(server):
    alarm = raise_alarm(server)
    return {field: alarm[field] for field in alarm.keys() - {"id", "incident"}}, find_change(server)


def test_a_wheel_installed_read_only_with_no_home_folder_gives_the_same_alarm_and_change(folder, python):
    environment = install(build_wheel(folder), folder, python)
    data = folder / "data"
    data.mkdir()
    os.chown(data, USER, -1)
    for directory, _, _ in os.walk(environment):  # not the files, which are hard links into uv's cache
        Path(directory).chmod(0o555)
    variables = [] if IS_ROOT else [f"HOME={environment}/nowhere"]

    with serve(environment, "--data-dir", data, variables=variables, **AS_USER) as server, Server() as usual:
        assert answers(server) == answers(usual)
        assert {json.loads(line)["level"] for line in server.log.splitlines()[1:]} == {"info"}, server.log
    assert {file.stat().st_uid for file in data.iterdir()} == {USER}
    assert not kernels(folder)
