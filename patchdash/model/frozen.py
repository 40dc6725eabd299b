"""A dict that cannot be changed, for values that models and results share between callers and threads."""

from typing import Any, NoReturn, TypeVar

_Value = TypeVar("_Value")


class FrozenDict(dict[str, _Value]):
    """A dict, so it prints and serialises as one, that refuses changes."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this cannot be changed; copy it with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)
