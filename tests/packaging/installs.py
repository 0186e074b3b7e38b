"""Clean environments with the project installed in them, and what a user does there."""

import subprocess
import sys

import numpy as np
from uv import find_uv_bin

from tests.servers import ROOT, Server
from tests.service.calls import alarms, ok, path, post

STEP = np.repeat([-18.0, -12.0], 200) + np.random.default_rng(1).normal(0, 0.2, 400)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uv(*arguments):
    return run(find_uv_bin(), *arguments, "--no-python-downloads", cwd=ROOT)


def build_wheel(folder):
    """Built from the source archive, so a file that either one lacks is missed."""
    uv("build", "--python", sys.executable, "--out-dir", folder / "dist")
    [wheel] = (folder / "dist").glob("*.whl")
    return wheel


def install(requirement, folder, python=sys.executable):
    """A new environment with `requirement` and its dependencies alone."""
    environment = folder / "environment"
    uv("venv", "--python", python, environment)
    uv("pip", "install", "--python", environment / "bin/python", "--constraints", "constraints.txt", requirement)
    return environment


def serve(environment, *flags, variables=(), **popen):
    """The installed command, outside the checkout and with none of this process's variables."""
    command = ("env", "-i", *variables, environment / "bin/shiftwatch")
    return Server(*flags, command=command, cwd=environment, **popen)


def raise_alarm(server):
    """Post a step, and give its one alarm."""
    post(server.http, "freezer", STEP.tolist(), times=range(1_700_000_000, 1_700_000_000 + len(STEP)))
    [alarm] = alarms(server.http, "freezer")
    assert (alarm["direction"], alarm["change_index"]) == ("up", 200)
    return alarm


def find_change(server, **options):
    """The segmentation of the step that `raise_alarm` posted."""
    found = ok(server.http.get(path("freezer", "segmentation"), params=options))
    assert [change["index"] for change in found["changes"]] == [200]
    return found


def kernels(folder):
    """The compiled kernels under a folder, with the time each was written."""
    files = [*folder.rglob("detectors.*.bin"), *folder.rglob("service.*.bin")]
    return {file: file.stat().st_mtime_ns for file in files}
