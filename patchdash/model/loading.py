"""Find a model in the catalog or on disk."""

import os
from functools import cache
from pathlib import Path

from .errors import ModelError, unknown
from .model import Model
from .model_file import model_from_toml

_CATALOG = Path(__file__).parent.parent / "catalog"


@cache
def catalog_ids() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _CATALOG.glob("*.toml")))


@cache
def catalog_model(model_id: str) -> Model:
    """A model that ships with patchdash. Never reads any other file, so it is safe for a visitor's text."""
    if model_id not in catalog_ids():
        raise unknown("model", model_id, catalog_ids())
    return model_from_toml((_CATALOG / f"{model_id}.toml").read_text(encoding="utf-8"), model_id)


def load_model(source: str | os.PathLike[str]) -> Model:
    """The catalog model with this id, or the model in this file."""
    if not isinstance(source, str | os.PathLike):
        raise ModelError(f"Give a catalog id or the path of a model file, not {type(source).__name__}.")
    path = Path(source)
    if isinstance(source, str) and (source in catalog_ids() or not path.suffix):
        return catalog_model(source)
    try:
        return model_from_toml(path.read_text(encoding="utf-8-sig"), path.stem)
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise ModelError(f"{path} is not UTF-8 text.") from None
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None
