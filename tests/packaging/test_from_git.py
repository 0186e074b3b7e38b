import os
import shutil
import sys

from tests.packaging.installs import find_change, install, kernels, raise_alarm, run, serve
from tests.servers import ROOT
from tests.shared_data import missing

LIST_PRECOMPILED = """
import os, runpy, sys
opened = []
sys.addaudithook(lambda event, details: event == "open" and opened.append(str(details[0])))
runpy.run_module("service.precompile", run_name="__main__")
print(*(file for file in opened if file.endswith(".bin") and os.path.exists(file)), sep=os.linesep)
"""
"""Prints the files of the kernels that `service.precompile` makes."""


def test_an_install_from_a_git_url_raises_an_alarm_on_kernels_compiled_ahead(tmp_path):
    if not shutil.which("git"):
        missing("git is not installed")
    # A repository of the files as they stand, so that uncommitted work is tested and ignored files are not.
    repository = tmp_path / "shiftwatch.git"
    unconfigured = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    git = ("git", "--git-dir", repository, "--work-tree", ROOT, "-c", "user.name=test", "-c", "user.email=")
    run("git", "init", "--bare", repository, env=unconfigured)
    run(*git, "add", "--all", env=unconfigured, cwd=ROOT)
    run(*git, "commit", "--message", "Snapshot", env=unconfigured, cwd=ROOT)

    environment = install(f"git+{repository.as_uri()}", tmp_path)
    [package] = environment.glob("lib/*/site-packages/detectors")
    (folder := package / "__pycache__" / "kernels").mkdir(parents=True)
    _, *copied = sorted(set(run(sys.executable, "-c", LIST_PRECOMPILED, cwd=ROOT).splitlines()), key=os.path.getsize)
    for file in copied:  # compiling them all again would take minutes, so only the smallest is left to compile
        shutil.copy(file, folder)
    run(environment / "bin/python", "-P", "-m", "service.precompile", env={"HOME": str(tmp_path)}, cwd=ROOT)
    ahead = kernels(environment)
    assert len(ahead) == len(copied) + 1

    with serve(environment, variables=[f"HOME={tmp_path}"]) as server:
        raise_alarm(server)
        find_change(server)
        find_change(server, method="binseg", cost="mean")
        find_change(server, method="segneigh", cost="mean", n_changes=1)
    assert kernels(tmp_path) == ahead
