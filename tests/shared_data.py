"""Finds the folder of public data and scorers, which is not part of the repository."""

import importlib.util
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def shared(relative):
    """The path of a shared file. Without it the test skips, or fails when CI is set."""
    path = Path(os.environ.get("SHIFTWATCH_SHARED", ROOT.parent / "shared")) / relative
    if not path.exists():
        missing(f"{relative} is not in the shared folder: set SHIFTWATCH_SHARED")
    return path


def shared_tool(name):
    spec = importlib.util.spec_from_file_location(name, shared(f"tools/{name}.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def missing(reason):
    """Skip for want of something that CI always has."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
