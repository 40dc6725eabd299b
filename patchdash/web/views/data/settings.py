"""The Data view's fields: the table, what its columns measure, the scale, and what is free."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files

from ....analysis.fitting.counts import Counts, read_counts
from ....analysis.fitting.matching import Target, match_columns, totals
from ....analysis.fitting.misfit import SCALES, Observations
from ....analysis.fitting.times import DAYS_IN
from ....figures.words import symbol
from ....model.errors import ModelError
from ....model.model import Model
from ...state.scene import Scene

MAX_TABLE = 12_000  # characters; the link holds them, and so does every request
MAX_SERIES = 24
MAX_FREE = 20
_USUALLY_FREE = 12  # more than this are seldom all fixed by counts, so none is ticked unasked
PELTS = "hare-lynx"  # stands in a link for the table that we ship
PELTS_CREDIT = "Pelts traded by the Hudson's Bay Company, in thousands, after C. G. Hewitt (1921)."
NOTHING = "-"  # an empty field would drop out of the link


@dataclass(frozen=True)
class Settings:
    """`counts` is None if there is no table or it has a `fault`; `observed` also if no column is in use."""

    text: str
    fault: str = ""
    counts: Counts | None = None
    observed: Observations | None = None
    by_order: bool = False  # no heading said what it measures, so the columns were taken in order
    free: tuple[str, ...] = ()


def table_text(field: str) -> str:
    return (files("patchdash") / "lessons" / f"{PELTS}.csv").read_text("utf-8") if field == PELTS else field


def checked_length(text: str) -> str:
    if len(text) > MAX_TABLE:
        raise ModelError(
            f"A table travels in the link, so it may have at most {MAX_TABLE:,} characters; this has {len(text):,}. "
            "Leave out columns or digits, or use the command patchdash fit."
        )
    return text


@lru_cache(maxsize=16)
def _parsed(field: str, unit: str) -> Counts:
    counts = read_counts(table_text(field), unit)
    if len(counts.columns) > MAX_SERIES:
        raise ModelError(f"The page shows at most {MAX_SERIES} columns of counts; this has {len(counts.columns)}.")
    return counts


def choices(model: Model) -> dict[str, tuple[str, Target]]:
    """What a column may measure: for each value of its field, the label and the states."""
    offered: dict[str, tuple[str, Target]] = {NOTHING: ("not used", ())}
    for state in model.states:
        about = state.species if state.species and not state.patch else ""
        offered[state.name] = f"{symbol(state.name)} {about}".strip(), (state.name,)
    return offered | {"+".join(states): (label, states) for label, states in totals(model).items()}


@lru_cache(maxsize=16)
def _usual_targets(model: Model, columns: tuple[str, ...]) -> tuple[dict[str, Target], bool]:
    """By heading, or failing that by order; and whether it came to that."""
    if matched := match_columns(model, columns):
        return dict(matched), False
    targets: list[Target] = [(name,) for name in model.state_names]
    if len(columns) <= len(model.species):
        targets = [tuple(s.name for s in model.states if (s.species or s.name) == each) for each in model.species]
    return dict(zip(columns, targets, strict=False)), True


def _read_targets(scene: Scene, counts: Counts) -> tuple[dict[str, Target], bool]:
    usual, by_order = _usual_targets(scene.model, counts.columns)
    targets = {}
    for number, column in enumerate(counts.columns, 1):
        key = f"data.column{number}"
        names = scene.fields.raw.get(key, "").split("+")
        if names != [NOTHING] and not set(names) <= set(scene.model.state_names):
            scene.fields.forget([key])  # chosen for another model
        default = "+".join(usual.get(column, ())) or NOTHING
        if (chosen := scene.fields.read(key, default, str, str)) != NOTHING:
            targets[column] = tuple(dict.fromkeys(chosen.split("+")))
    return targets, by_order and targets == usual


def _read_free(scene: Scene) -> tuple[str, ...]:
    """At first, every start and every parameter but those at 0, which usually switch a term off."""
    names = [*scene.params, *scene.initial]
    usual = [name for name in names if scene.params.get(name) != 0]

    def parse(text: str) -> list[str]:
        return [name for name in names if name in text.split(",")]  # an edit of the model may have removed some

    default = usual if len(usual) <= _USUALLY_FREE else []
    return tuple(scene.fields.read("data.free", default, parse, lambda free: ",".join(free) or NOTHING))


def read_settings(scene: Scene) -> Settings:
    """A table that cannot be read stays in the link, so that it can be mended."""
    fields = scene.fields
    text = fields.read("data", "", checked_length, str)
    if not text:
        return Settings("")
    unit = fields.choice("data.unit", DAYS_IN)
    try:
        counts = _parsed(text, unit)
    except ModelError as error:
        return Settings(text, str(error))
    targets, by_order = _read_targets(scene, counts)
    has_negatives = any((counts.values[:, counts.columns.index(column)] < 0).any() for column in targets)
    scale, free = fields.choice("data.scale", SCALES, "linear" if has_negatives else "log"), _read_free(scene)
    if not targets:
        return Settings(text, "No column is in use. Choose what each one measures.", counts)
    try:
        return Settings(text, "", counts, Observations(scene.model, counts, targets, scale), by_order, free)
    except ModelError as error:
        return Settings(text, str(error), counts)
