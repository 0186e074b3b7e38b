import re

import pytest

from tests.browser.chromium import chromium
from tests.browser.pages import SIZES
from tests.service import conftest as service
from tests.service.calls import ok

store, server, name = service.store, service.server, service.name


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def compiled(server):
    """A first segmentation may have to compile, which is not what a page's patience is for."""
    ok(server.http.post("/v1/segmentation", json={"values": [index % 3 + 9 * (index > 99) for index in range(200)]}))


@pytest.fixture
def page(browser, server, request):
    """Fails its test on any console error that `page.expected` does not match, and on any request to elsewhere."""
    context = browser.new_context(base_url=server.url, viewport=getattr(request, "param", SIZES["desktop"]))
    page, errors, addresses = context.new_page(), [], []
    page.expected = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: addresses.append(request.url))
    page.on("websocket", lambda socket: addresses.append(socket.url))
    page.addresses = addresses
    yield page
    context.close()
    assert [error for error in errors if not any(text in error for text in page.expected)] == []
    assert [address for address in addresses if not re.match(r"(http|ws)://127\.0\.0\.1:|data:", address)] == []
