import inspect
import re
import subprocess
import sys
from typing import get_args

import pytest
from pydantic import TypeAdapter, ValidationError

import detectors
from detectors.online.settings import DetectorSettings
from tests.shared_data import ROOT

parse = TypeAdapter(DetectorSettings).validate_python


@pytest.mark.parametrize(
    ("short", "implied"),
    [
        ({"kind": "glr"}, {"name": "glr", "arl": 1e6, "noise": "auto", "after_alarm": "relearn"}),
        ({"kind": "cusum", "mean": 0, "sd": 1}, {"name": "cusum", "shift": 1, "noise": "iid", "after_alarm": "hold"}),
        ({"kind": "glr", "mean": 0, "after_alarm": "relearn", "threshold": 9}, {"arl": None}),
    ],
)
def test_equal_meaning_gives_equal_settings(short, implied):
    settings = parse(short)
    assert settings.model_dump().items() >= (short | implied).items()
    assert {settings, parse(short | implied), parse(settings.model_dump(exclude_none=True))} == {settings}


def test_two_ways_to_set_the_threshold_are_refused():
    with pytest.raises(ValidationError, match="`arl` and `threshold`"):
        parse({"kind": "glr", "arl": 500, "threshold": 9})


def test_reading_settings_does_not_load_numba():
    code = "import sys, detectors.online.settings, detectors.online.results; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.parametrize("declaration", get_args(get_args(DetectorSettings)[0]))
def test_a_kinds_signature_and_docstring_have_the_options_that_it_declares(declaration):
    kind = getattr(detectors, declaration.model_fields["kind"].default.title())
    parameters = [each for each in inspect.signature(kind).parameters.values() if each.kind is each.KEYWORD_ONLY]
    declared = {name: field.default for name, field in declaration.model_fields.items() if name != "kind"}
    assert [each.name for each in parameters] == list(declared) == re.findall(r"^ {8}(\w+): ", kind.__doc__, re.M)
    assert [each.name for each in parameters if each.default not in (None, declared[each.name])] == []
