import uuid

import pytest

from tests.servers import Redis, Server


@pytest.fixture(scope="session")
def store():
    with Redis() as running:
        yield running


@pytest.fixture(scope="session")
def server(store):
    with Server("--redis-url", store.url) as running:
        yield running


@pytest.fixture(scope="session")
def other(store):
    """A second server process on the same Redis."""
    with Server("--redis-url", store.url) as running:
        yield running


@pytest.fixture
def http(server):
    return server.http


@pytest.fixture
def name():
    return f"s-{uuid.uuid4().hex}"
