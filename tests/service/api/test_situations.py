from tests.shared_data import shared_tool


def test_every_situation_that_users_reported_comes_out_right(http):
    situations = shared_tool("situations")
    assert situations.failures(http, situations.SITUATIONS) == {}
