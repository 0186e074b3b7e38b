import os
import shutil

from tests.packaging.installs import find_change, install, kernels, raise_alarm, run, serve
from tests.servers import ROOT
from tests.shared_data import missing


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
    run(environment / "bin/python", "-P", "-m", "service.precompile", env={"HOME": str(tmp_path)}, cwd=ROOT)
    ahead = kernels(environment)
    assert ahead

    with serve(environment, variables=[f"HOME={tmp_path}"]) as server:
        raise_alarm(server)
        find_change(server)
        find_change(server, method="binseg", cost="mean")
        find_change(server, method="segneigh", cost="mean", n_changes=1)
    assert kernels(tmp_path) == ahead
