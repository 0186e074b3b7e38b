from dataclasses import asdict

import pytest

from detectors import change_test
from tests.service.calls import ok, path, post

STEP = [2, 1, 3, 2, 1, 2, 8, 9, 7, 9, 8, 8]


def test_stored_posted_and_queried_tests_agree_with_the_library(http, name):
    post(http, name, STEP, range(12))
    options = {"statistic": "mood", "alpha": 0.1, "curve": True}
    expected = change_test(STEP, [f"1970-01-01T00:00:{second:02}Z" for second in range(12)], **options)
    stored = ok(http.post(path(name, "change-test"), json=options))
    assert stored == asdict(expected)
    assert ok(http.get(path(name, "change-test"), params=options)) == stored
    assert ok(http.post("/v1/change-test", json={"values": STEP, "times": list(range(12)), **options})) == stored


def test_no_option_is_needed_and_the_index_counts_within_the_range(http, name):
    post(http, name, STEP, range(12))
    whole = ok(http.post(path(name, "change-test")))
    assert (whole["index"], whole["significant"], whole["before"], whole["after"]) == (6, True, 2, 8)
    part = ok(http.post(path(name, "change-test"), json={"from": 2}))
    assert (part["index"], part["time"]) == (4, whole["time"])


@pytest.mark.parametrize(
    ("body", "code", "cause"),
    [
        ({"values": STEP, "statistic": "t"}, "invalid_option", "statistic"),
        ({"values": STEP, "alfa": 0.1}, "invalid_option", "alfa"),
        ({"values": [1]}, "too_few_points", "needs 4"),
        ({"values": [1, None, -2, 3], "statistic": "gamma_scale"}, "outside_domain", "values[2]"),
        ({"values": list(range(2000)), "statistic": "ks", "simulations": 10**6}, "over_budget", "mann_whitney"),
    ],
)
def test_refusals_are_problems_that_name_the_cause(http, body, code, cause):
    reply = http.post("/v1/change-test", json=body)
    assert (reply.status_code, reply.json()["code"]) == (422, code)
    assert cause in reply.json()["detail"]
