import ast
import subprocess
import sys
from pathlib import Path

import pytest

import detectors
import service.client
import shiftwatch


def python(*arguments):
    root = Path(shiftwatch.__file__).parents[1]
    return subprocess.run([sys.executable, *arguments], cwd=root, check=True, capture_output=True, text=True).stdout


def test_it_gives_the_library_and_the_client():
    assert all(getattr(shiftwatch, name) is getattr(detectors, name) for name in detectors.__all__)
    assert all(getattr(shiftwatch.client, name) is getattr(service.client, name) for name in service.client.__all__)
    assert (shiftwatch.Client, shiftwatch.ClientError) == (service.client.Client, service.client.ClientError)
    assert set(shiftwatch.__all__) <= set(dir(shiftwatch))
    assert not hasattr(shiftwatch, "segmnet")


@pytest.mark.parametrize(
    ("use", "unwanted"), [("", {"numpy", "httpx"}), (".client.Sent", {"numba", "fastapi"}), (".Change", {"httpx"})]
)
def test_a_name_loads_only_what_it_needs(use, unwanted):
    assert not unwanted & set(python("-c", f"import sys, shiftwatch; shiftwatch{use}; print(*sys.modules)").split())


def test_type_checkers_see_the_names_that_load():
    nodes = ast.walk(ast.parse(Path(detectors.__file__).read_text()))
    assert {node.asname for node in nodes if isinstance(node, ast.alias) and node.asname} == set(detectors.__all__)


def test_the_package_runs_as_the_command():
    assert "serve" in python("-m", "shiftwatch", "--help")
