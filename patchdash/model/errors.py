"""The one exception that bad input raises, and help in wording it."""

import difflib
from collections.abc import Iterable

_CHOICES_SHOWN = 20


class ModelError(ValueError):
    """A bad model or bad input. The message names the cause. It is a `ValueError`.

    >>> import patchdash
    >>> try:
    ...     patchdash.load_model("fneg")
    ... except patchdash.ModelError as error:
    ...     print(error)
    Unknown model 'fneg'. Did you mean 'feng'?
    """

    keys: tuple[str | int, ...] = ()  # the way to the fault through a file's tables


class ParseError(ModelError):
    """A fault in typed text; `column` counts from 1."""

    def __init__(self, cause: str, column: int) -> None:
        super().__init__(cause, column)
        self.cause = cause
        self.column = column

    def __str__(self) -> str:
        return f"column {self.column}: {self.cause}"


class HelperError(ModelError):
    """A fault in the text of a helper."""

    def __init__(self, helper: str, fault: ParseError) -> None:
        super().__init__(helper, fault)
        self.helper, self.fault = helper, fault

    def __str__(self) -> str:
        return f"The definition of {self.helper}, {self.fault}"


class LineError(ModelError):
    """A fault at a place in a file. Both count from 1; a column of 0 is unknown."""

    def __init__(self, cause: str, line: int, column: int = 0) -> None:
        super().__init__(cause, line, column)
        self.cause, self.line, self.column = cause, line, column

    def __str__(self) -> str:
        column = f", column {self.column}" if self.column else ""
        return f"Line {self.line}{column}: {self.cause}"


def quoted(text: object, limit: int = 40) -> str:
    """Someone's text, cut short enough to stand in a message."""
    shown = str(text)
    return f"'{shown[:limit]}…'" if len(shown) > limit else f"'{shown}'"


def counted(count: int, one: str, many: str) -> str:
    """Such as "1 patch" or "2 patches"."""
    return f"{count} {one if count == 1 else many}"


def unknown(kind: str, name: object, known: Iterable[str]) -> ModelError:
    """An error for a name that does not exist, with the nearest one or the choices."""
    names = list(known)
    by_lower = {known_name.lower(): known_name for known_name in names}
    close = difflib.get_close_matches(str(name)[:80].lower(), by_lower, n=1)
    if close:
        hint = f"Did you mean '{by_lower[close[0]]}'?"
    elif names:
        hint = "Choose from " + ", ".join(names[:_CHOICES_SHOWN]) + (", …" if len(names) > _CHOICES_SHOWN else ".")
    else:
        hint = "There are none."
    return ModelError(f"Unknown {kind} {quoted(name)}. {hint}")
