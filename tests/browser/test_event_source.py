"""A page's own EventSource, which gives up for good after any status but 200."""

from tests.servers import Server, wait_for
from tests.service.calls import EVERY_FIVE, configure, ok, post, subscribe

LISTEN = """after => {
  window.seen = { errors: 0, indexes: [] };
  window.source = new EventSource(`/v1/alarms/events?after=${after}`);
  source.onerror = () => seen.errors++;
  source.addEventListener("alarm", (event) => seen.indexes.push(JSON.parse(event.data).index));
}"""


def test_an_event_source_that_is_turned_away_comes_back_and_misses_nothing(page, store, name):
    with Server("--redis-url", store.url, env={"SHIFTWATCH_MAX_SUBSCRIBERS": 1}) as full:
        configure(full.http, name, EVERY_FIVE)
        page.goto(f"{full.url}/healthz")
        page.expected.append("404")  # the browser asks for an icon
        with subscribe(full):
            page.evaluate(LISTEN, ok(full.http.get("/v1/alarms?newest=true&limit=1"))["cursor"])
            wait_for(lambda: page.evaluate("seen.errors"))
            assert not page.evaluate("source.readyState === EventSource.CLOSED")
            post(full.http, name, [5, 5])
        wait_for(lambda: page.evaluate("seen.indexes.length") >= 2)
        assert page.evaluate("source.close(), seen.indexes") == [0, 1]
