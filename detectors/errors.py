"""What the library raises when it will not give an answer."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import ValidationError


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the cure; `code` is stable."""

    def __init__(self, message: str, code: str = "invalid_input") -> None:
        super().__init__(message)
        self.code = code


def option_error(error: "ValidationError", advice: str = "") -> InputError:
    """The refusal of options that do not fit their declaration: each fault after its field, then the `advice`."""
    faults = "; ".join(
        ": ".join([*map(str, fault["loc"]), fault["msg"].removeprefix("Value error, ")]) for fault in error.errors()
    )
    return InputError(f"{faults} ({advice})" if advice else faults, "invalid_option")
