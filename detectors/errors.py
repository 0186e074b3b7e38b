"""What the library raises when it will not give an answer."""


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the cure; `code` is stable."""

    def __init__(self, message: str, code: str = "invalid_input") -> None:
        super().__init__(message)
        self.code = code
