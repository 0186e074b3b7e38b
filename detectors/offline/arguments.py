"""From the arguments of a public function to its checked options."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from detectors.errors import option_error

Options = TypeVar("Options", bound=BaseModel)


def parse_options(declaration: type[Options], arguments: dict[str, Any]) -> Options:
    """`arguments` is the function's `locals()`: a parameter for each declared option, and the rest in `unknown`."""
    try:
        return declaration(**{name: arguments[name] for name in declaration.model_fields}, **arguments["unknown"])
    except ValidationError as error:
        raise option_error(error) from None
