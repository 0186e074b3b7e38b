import re

from tests.service.calls import ok, problem


def test_the_pages_may_not_be_framed_or_load_from_elsewhere(http):
    for address in ("/", "/docs", "/ui/index.html", "/ui/icon.svg"):
        reply = http.get(address)
        policy = reply.headers["content-security-policy"]
        assert reply.status_code == 200
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy
        assert not re.search(r"unsafe|\*|http", policy)


def test_every_file_that_a_page_names_is_served_and_revalidated(http):
    addresses = re.findall(r'(?:src|href)="(ui/[^"]+)"', http.get("/").text + http.get("/docs").text)
    assert len(addresses) > 5
    for address in addresses:
        reply = http.get(address)
        assert reply.status_code == 200
        assert reply.content == http.get(address, headers={"Accept-Encoding": "identity"}).content
        assert http.get(address, headers={"If-None-Match": reply.headers["etag"]}).status_code == 304


def test_only_the_dashboards_own_files_are_served(http):
    for address in ("/ui/", "/ui/nothing.js", "/ui/%2e%2e/settings.py"):
        problem(http.get(address), 404, "not_found")


def test_a_link_from_another_site_opens_the_page_but_not_the_data(http):
    foreign = {"Sec-Fetch-Site": "cross-site"}
    assert http.get("/", headers=foreign).status_code == 200
    problem(http.get("/v1/streams", headers=foreign), 403, "foreign_origin")
    ok(http.get("/v1/streams"))
