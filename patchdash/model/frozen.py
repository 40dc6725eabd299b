"""A dict that cannot be changed, for values that models and results share between callers and threads."""

from collections.abc import Mapping
from typing import Any, NoReturn, TypeVar

_Value = TypeVar("_Value")


class FrozenDict(dict[str, _Value]):
    """A dict, so it prints and serialises as one, that refuses changes."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this cannot be changed; copy it with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def frozen(value: Any) -> Any:
    """A copy of nested tables and lists that cannot be changed at any depth."""
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(entry) for key, entry in value.items()})
    if isinstance(value, list | tuple):
        return tuple(map(frozen, value))
    return value


def thawed(value: Any) -> Any:
    """The reverse of `frozen`: plain dicts and lists, as a TOML file holds them."""
    if isinstance(value, Mapping):
        return {key: thawed(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(thawed, value))
    return value


def freeze_fields(record: object, *names: str) -> None:
    """Call from a frozen dataclass's `__post_init__`, so that it shares no dict or list with whoever made it."""
    for name in names:
        object.__setattr__(record, name, frozen(getattr(record, name)))
