"""Find a model in the catalog or on disk, and save one."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from ..errors import ModelError, unknown
from ..model import Model
from .decoding import read_text
from .equation_text import model_from_equations
from .toml_reader import model_from_toml
from .toml_writer import toml_text
from .xppaut.reader import model_from_ode
from .xppaut.writer import ode_text

_CATALOG = Path(__file__).parents[2] / "catalog"

# The catalog is listed from the simplest models on. One that is not named here comes last under its heading.
_ORDER = (
    "lotka-volterra rosenzweig-macarthur feng jansen liu-symmetric liu cheng yafia holling-iii "
    "seasons apima apima-mean apima-difference ring"
).split()


def _typed_model(text: str, name: str) -> Model:
    model = model_from_equations(text)
    return replace(model, id=name, title=name if model.title == Model.title else model.title)


READERS: dict[str, Callable[[str, str], Model]] = {
    "equations": _typed_model,
    "toml": model_from_toml,
    "ode": model_from_ode,
}
WRITERS: dict[str, Callable[[Model], str]] = {"toml": toml_text, "ode": ode_text}


def syntax_of(file_name: str) -> str:
    """Windows editors often add .txt to the real ending."""
    name = file_name.lower()
    ending = Path(name.removesuffix(".txt")).suffix[1:]
    if ending in WRITERS:
        return ending
    return "equations" if name.endswith(".txt") else "toml"


@cache
def catalog_ids() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _CATALOG.glob("*.toml")))


@cache
def catalog_model(model_id: str) -> Model:
    """A model that ships with patchdash. Never reads any other file, so it is safe for a visitor's text."""
    if model_id not in catalog_ids():
        raise unknown("model", model_id, catalog_ids())
    return model_from_toml((_CATALOG / f"{model_id}.toml").read_text(encoding="utf-8"), model_id)


def catalog_groups() -> dict[str, tuple[str, ...]]:
    """The catalog's ids under their headings, in the order in which to list them."""
    groups: dict[str, tuple[str, ...]] = {}
    for model_id in dict.fromkeys((*_ORDER, *catalog_ids())):
        heading = catalog_model(model_id).group
        groups[heading] = (*groups.get(heading, ()), model_id)
    return groups


def load_model(source: str | os.PathLike[str]) -> Model:
    """Get a model from the catalog or from a file.

    Args:
        source: A catalog id, as `patchdash models` lists them, or the path of a model file (.toml), an XPPAUT file
            (.ode) or typed equations (.txt).

    Returns:
        The model. It cannot be changed, and a catalog model is the same object at every call.

    Raises:
        ModelError: If there is no such model, or the file has a fault. The message names the line.

    >>> import patchdash
    >>> model = patchdash.load_model("feng")
    >>> model.state_names, model.preset("fig3").params["K"]
    (('N1', 'P1', 'N2', 'P2'), 2.7)
    """
    if not isinstance(source, str | os.PathLike):
        raise ModelError(f"Give a catalog id or the path of a model file, not {type(source).__name__}.")
    path = Path(source)
    if isinstance(source, str) and (source in catalog_ids() or not path.suffix):
        return catalog_model(source)
    try:
        return READERS[syntax_of(path.name)](read_text(path), path.stem)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None
