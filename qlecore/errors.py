"""The exceptions a caller may want to tell apart."""


class ClosureBreakdown(ArithmeticError):
    """The closure's equations blew up, left the physical range or did not settle.

    Args:
        time: When, in generations from the start of the call.
        cause: Why, in plain words.
        closure: What the message calls the equations.
    """

    def __init__(self, time: float, cause: str, *, closure: str = "Gaussian closure") -> None:
        super().__init__(time, cause)
        self.time = time
        self.cause = cause
        self.closure = closure

    def __str__(self) -> str:
        return f"the {self.closure} broke down after {self.time:.4g} generations: {self.cause}"


class FileFormatError(ValueError):
    """A file cannot be read as what it should be. The message names the file and the cause."""


class FileTooLarge(FileFormatError):
    """A file is past a reader's limit, so it may be sound."""
