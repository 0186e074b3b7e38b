"""Signatures and docstrings of the analyses and the client, held against the declarations of their options."""

import doctest
import inspect
import re

import pytest

from detectors.offline.options import SegmentationOptions
from detectors.offline.single_change.options import ChangeTestOptions
from service.config.stream import StreamSettings
from shiftwatch import (
    Change,
    ChangeTest,
    ChannelChange,
    Client,
    ClientError,
    InputError,
    JointChange,
    JointSegment,
    JointSegmentation,
    PathEntry,
    Segment,
    Segmentation,
    change_test,
    client,
    segment,
)
from tests.servers import Server

ANALYSES = [segment, change_test, Change, ChangeTest, ChannelChange, PathEntry, Segment, Segmentation]
METHODS = [method for name, method in inspect.getmembers(Client, inspect.isfunction) if not name.startswith("_")]


@pytest.fixture(scope="module")
def url():
    with Server() as server:
        yield server.url


def run_example(thing):
    example = doctest.DocTestParser().get_doctest(thing.__doc__, {thing.__name__: thing}, thing.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed


@pytest.mark.parametrize(
    ("function", "declaration"),
    [
        (segment, SegmentationOptions),
        (change_test, ChangeTestOptions),
        (Client.segment, SegmentationOptions),
        (Client.segment_values, SegmentationOptions),
        (Client.configure, StreamSettings),
    ],
)
def test_a_signature_has_the_declared_options_and_defaults(function, declaration):
    assert list(function.__kwdefaults__) == list(declaration.model_fields)
    assert declaration(**function.__kwdefaults__).model_dump() == declaration().model_dump()


@pytest.mark.parametrize(
    "thing",
    [
        *ANALYSES,
        JointChange,
        JointSegment,
        JointSegmentation,
        Client,
        *METHODS,
        client.Alarm,
        client.History,
        client.Sent,
        client.Incident,
        client.Mute,
        client.Matched,
        client.Replayed,
    ],
)
def test_a_docstring_names_each_parameter(thing):
    text = thing.__doc__ or ""
    if "options of `shiftwatch.segment`" in text:
        text += segment.__doc__
    names = inspect.signature(thing).parameters.keys() - {"self", "unknown"}
    assert [name for name in names if not re.search(rf"`{name}[`\[]|^ +{name}: ", text, re.MULTILINE)] == []


@pytest.mark.parametrize("thing", ANALYSES)
def test_an_example_runs(thing):
    run_example(thing)


def test_the_example_of_the_client_runs(url, monkeypatch):
    monkeypatch.setenv("SHIFTWATCH_URL", url)
    run_example(Client)


@pytest.mark.parametrize(
    ("function", "option"), [(segment, "pen"), (segment, "unknown"), (segment, "method"), (change_test, "alpha")]
)
def test_an_unknown_option_or_a_none_without_meaning_is_refused(function, option):
    with pytest.raises(InputError, match=f"^{option}: "):
        function([1, 2, 3], **{option: None})


@pytest.mark.parametrize("option", ["pen", "method"])
def test_the_client_lets_the_server_refuse_them(url, option):
    with Client(url) as connected, pytest.raises(ClientError, match=option):
        connected.segment_values([1, 2, 3], **{option: None})
