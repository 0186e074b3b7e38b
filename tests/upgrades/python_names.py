"""Prints what programs can use of the installed packages, a line for each thing. The release's Python runs it too."""

import importlib
import inspect
import sys
from pkgutil import resolve_name

PACKAGES = "detectors", "service.client"


def parameters(name, function):
    """A parameter that can be given by position must keep its place."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name}({place}: {each.name})"
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{name}({each.name}=)"


def members(name, thing):
    yield name
    if inspect.isfunction(thing):
        yield from parameters(name, thing)
    elif inspect.isclass(thing):
        if inspect.isfunction(thing.__init__):
            yield from parameters(name, thing.__init__)
        for member in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}:
            if not member.startswith("_"):
                yield from members(f"{name}.{member}", getattr(thing, member, None))


def main(settings_module):
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            print(*members(f"{package.__name__}.{name}", getattr(package, name)), sep="\n")
    for kind in ("Cusum", "Glr"):
        print(
            *(f"{kind} option {name}" for name in resolve_name(f"detectors:{kind}")().settings.model_dump()), sep="\n"
        )
    print(*(f"setting {name}" for name in resolve_name(f"{settings_module}:Settings").model_fields), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1])
