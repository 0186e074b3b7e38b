import jsonschema_rs
import pytest

from tests.service.calls import EVERY_FIVE, configure, ok, post


@pytest.fixture(scope="module")
def document(server):
    return ok(server.http.get("/openapi.json"))


def test_every_route_has_typed_bodies_whose_examples_fit(document):
    operations = [operation for methods in document["paths"].values() for operation in methods.values()]
    assert len(operations) >= 14
    for operation in operations:
        parts = [operation.get("requestBody", {}), *operation["responses"].values()]
        for body in (body for part in parts for body in part.get("content", {}).values()):
            assert body["schema"], operation["operationId"]
            jsonschema_rs.validate({**body["schema"], "components": document["components"]}, body["example"])


def test_the_example_requests_work(http, document, name):
    configure(http, name + "-away", EVERY_FIVE)
    incident = post(http, name + "-away", [5])["alarms"][0]["incident"]
    for member in ("pump1.flow", "pump1.pressure"):
        post(http, member, range(20), range(1_770_000_000, 1_770_000_020))
    for route, methods in document["paths"].items():
        subject = f"{name}-group" if route.startswith("/v1/groups") else name
        for method, operation in methods.items():
            if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
                query = {each["name"]: name for each in operation.get("parameters", ()) if each["name"] == "match"}
                address = route.format(name=subject, id=incident)
                reply = http.request(method, address, params=query, json=body["example"])
                schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
                jsonschema_rs.validate({**schema, "components": document["components"]}, ok(reply))
