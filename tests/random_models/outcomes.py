"""How a check can end, other than with a right answer."""


class WrongError(AssertionError):
    """patchdash gave a wrong answer as a right one."""


class UndecidedError(Exception):
    """patchdash said that it could not give the whole answer."""


class UncheckedError(Exception):
    """The plain method could not give the answer."""


def require(condition, complaint):
    if not condition:
        raise WrongError(complaint)
