"""All that a program can be written against, as a set of lines."""

import re
from pathlib import Path

from tests.packaging.installs import run

UNLISTED_ROUTES = [("GET", "/"), ("GET", "/docs"), ("GET", "/openapi.json"), ("HEAD", "/ping"), ("POST", "/query")]


def surface(python, http, settings_module, **where):
    names = run(python, "-P", Path(__file__).with_name("python_names.py"), settings_module, **where).splitlines()
    metrics = re.findall(r"^# TYPE (shiftwatch_\w+ \w+)", http.get("/metrics").text, re.MULTILINE)
    return {*names, *flags(python, where), *routes(http), *(f"metric {name}" for name in metrics)}


def flags(python, where):
    commands = run(python, "-m", "service", "--help", **where).partition("Commands:")[2]
    for command in re.findall(r"^  ([a-z-]+)", commands, re.MULTILINE):
        options = run(python, "-m", "service", command, "--help", **where).partition("Options:")[2]
        yield f"shiftwatch {command}"
        for line in re.findall(r"^  (-.*?)(?:  |$)", options, re.MULTILINE):
            yield from (f"shiftwatch {command} {flag}" for flag in re.findall(r"(?<!\w)--?[a-z-]+", line))


def routes(http):
    document = http.get("/openapi.json").json()

    def fields(schema, at):
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        yield at
        yield from (f"{at} = {choice}" for choice in [*schema.get("enum", ()), *filter(None, [schema.get("const")])])
        for name, part in schema.get("properties", {}).items():
            yield from fields(part, f"{at}.{name}")
        inner = [schema.get("items"), schema.get("additionalProperties")]
        for part in [*schema.get("anyOf", ()), *schema.get("oneOf", ()), *inner]:
            if isinstance(part, dict):
                yield from fields(part, at)

    for path, methods in document["paths"].items():
        for method, route in methods.items():
            at = f"{method.upper()} {path}"
            yield at
            for parameter in route.get("parameters", ()):
                yield from fields(parameter["schema"], f"{at} {parameter['in']} {parameter['name']}")
            for part, body in {"body": route.get("requestBody", {}), **route["responses"]}.items():
                for kind, content in body.get("content", {}).items():
                    yield from fields(content["schema"], f"{at} {part} {kind}")
    for method, path in UNLISTED_ROUTES:
        if http.request(method, path).status_code not in (404, 405):
            yield f"{method} {path}"
