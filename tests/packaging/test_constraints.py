import re
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.servers import ROOT

PINS = (ROOT / "constraints.txt").read_text().splitlines()


def test_constraints_hold_names_and_versions_only():
    assert [line for line in PINS if not re.fullmatch(r"[a-z0-9-]+==[\w.]+", line)] == []


def test_every_dependency_has_a_pin_within_its_range():
    versions = dict(line.split("==") for line in PINS)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            version = versions.get(canonicalize_name(requirement.name))
            assert version, f"{requirement} has no pin: run make constraints"
            assert version in requirement.specifier, f"{requirement} is pinned at {version}: run make constraints"
