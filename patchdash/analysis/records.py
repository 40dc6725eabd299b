"""Helpers that keep results immutable."""

from typing import Any, NoReturn, TypeVar

from numpy.typing import NDArray

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    array.flags.writeable = False
    return array


class FrozenDict(dict[str, float]):
    """A dict, so it prints and serialises as one, that refuses changes."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("results cannot be changed; copy this with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)
