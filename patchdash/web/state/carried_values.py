"""Which of the sliders' values outlive a change to the model."""

from collections.abc import Mapping
from string import digits

from ...model.errors import ModelError
from ...model.files.equation_text import stated_values
from ...model.model import Model, Parameter, State
from ...model.numbers import number_text, read_number
from .fields import Fields


def _entries(model: Model) -> dict[str, Parameter | State]:
    return {**{f"p.{p.name}": p for p in model.parameters}, **{f"init.{s.name}": s for s in model.states}}


def _defaults(model: Model) -> dict[str, float]:
    return model.parameter_values() | model.initial_values()


def forget_values(fields: Fields) -> None:
    """A file brings its own."""
    fields.forget(key for key in fields.raw if key.startswith(("p.", "init.")) or key in ("t_end", "preset"))


def restated_in_equations(before: str, after: str) -> set[str]:
    """The parameters and states to which the edited text gives a new value."""
    old = stated_values(before)
    return {name for name, text in stated_values(after).items() if old.get(name) != text}


def restated_in_file(before: Model, after: Model) -> set[str]:
    """The same for a model file, which may also restate `t_end`."""
    old = _defaults(before) | {"t_end": before.t_end}
    new = _defaults(after) | {"t_end": after.t_end}
    return {name for name, value in new.items() if old.get(name) != value}


def keep_values(fields: Fields, model: Model, restated: set[str]) -> None:
    """The sliders stay where they were, unless the text says otherwise or the new model cannot take the value."""
    entries = _entries(model)
    fields.forget(
        key for key, entry in entries.items() if entry.name in restated or not _allows(entry, fields.raw.get(key))
    )
    if "t_end" in restated:
        fields.forget(["t_end"])
    if fields.raw.get("preset") not in [preset.name for preset in model.presets]:
        fields.forget(["preset"])


def _allows(entry: Parameter | State, text: str | None) -> bool:
    try:
        entry.check(text)
    except ModelError:
        return False
    return True


def spread_over_patches(raw: Mapping[str, str], model: Model) -> dict[str, str]:
    """When the builder gives each patch its own K, the new K1, K2, … spread around the K that was on the slider."""
    defaults = _defaults(model)
    families: dict[str, dict[str, float]] = {}
    for key, entry in _entries(model).items():
        families.setdefault(key.rstrip(digits), {})[key] = defaults[entry.name]
    spread: dict[str, str] = {}
    for shared_key, members in families.items():
        mean = sum(members.values()) / len(members)
        try:
            factor = read_number(raw[shared_key]) / mean
        except (KeyError, ModelError, ZeroDivisionError):
            continue
        spread |= {key: number_text(float(f"{factor * default:.4g}")) for key, default in members.items()}
    return spread
