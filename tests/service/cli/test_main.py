import os
import re

import pytest

from tests.servers import free_port


@pytest.mark.parametrize("command", [[], ["send"], ["segment"]])
def test_help_imports_nothing_heavy(start, command):
    process = start(*command, "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    out, imports = process.communicate(timeout=60)
    modules = {line.split()[-1] for line in imports.splitlines()}
    assert out.startswith("Usage: shiftwatch")
    assert "typer" in modules
    assert not {"numpy", "numba", "httpx", "fastapi", "rich", "matplotlib"} & modules


def test_it_tells_its_version(run):
    assert re.fullmatch(r"shiftwatch \d+\.\d+\S*\n", run("--version").out)


@pytest.mark.parametrize(
    ("arguments", "status", "named"),
    [
        (["sned"], 2, "send"),
        (["send"], 2, "FILE"),
        (["watch", "--jsno"], 2, "shiftwatch watch --help"),
        (["export", "s", "--format", "xml"], 2, "csv"),
        (["segment", "no\nsuch\x1b.csv"], 1, "cannot read no\\nsuch\\x1b.csv"),
        (["watch", "--url", "ftp://127.0.0.1"], 1, "no HTTP URL"),
    ],
)
def test_an_error_is_one_line(run, arguments, status, named):
    assert named in run(*arguments, status=status).err


def test_a_server_that_is_down_is_one_line(run, table):
    url = f"http://127.0.0.1:{free_port()}"
    for arguments in (["watch"], ["export", "s"], ["send", table("s", ("value",), (1,))]):
        assert f"no answer from {url}" in run(*arguments, "--url", url, status=1).err
