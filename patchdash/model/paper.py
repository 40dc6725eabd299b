"""What a model's source says about it, as data. docs/papers.md describes the language."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from .caches import model_cache
from .errors import ModelError, quoted, unknown
from .files.toml_fields import Table, checked_table, entries, read_preset, within
from .formulas.expression import Apply, Expr, size, substitute, walk
from .formulas.parser import MAX_EXPANDED_SIZE, Function, parse, parse_in
from .frozen import freeze_fields, thawed
from .model import Model, Preset, require_known

# What a formula may ask of the engine, with the number of arguments.
PROBES = {
    **dict.fromkeys(
        "exists count stable unstable growth growing always start final rate tends_to lowest highest".split(), 1
    ),
    **dict.fromkeys("at mode_growth mode_trace mode_determinant correlation".split(), 2),
    **dict.fromkeys("eigenvalue slope when".split(), 3),
    **dict.fromkeys("hopf_points branch_points torus_points cycle_branch_points threshold".split(), 4),
}
FATES = ("settles", "cycles", "quasiperiodic", "chaotic", "unbounded", "in_phase", "anti_phase", "period", "lasts")
VERDICTS = ("holds", "corrected", "fails")
_MAX_ENTRIES = 100
_FUNCTIONS: dict[str, Function] = {
    name: (count, partial(lambda op, args: Apply(op, tuple(args)), name)) for name, count in PROBES.items()
}


@dataclass(frozen=True)
class Statement:
    """If `hypothesis` holds, so does `conclusion`; where `presets` are named, only at their parameters."""

    says: str
    presets: tuple[Preset, ...]
    hypothesis: Expr
    conclusion: Expr


@dataclass(frozen=True)
class Claim:
    id: str
    place: str
    verdict: str
    printed: Statement
    corrected: Statement | None
    note: str
    example: Preset | None  # values at which the printed form is contradicted


@dataclass(frozen=True)
class Overlay:
    """Curves along the orbit, or for the kind "function" against `N` from 0 to `reach`."""

    title: str
    kind: str
    curves: Mapping[str, Expr]
    needs: Expr
    note: str
    reach: float

    def __post_init__(self) -> None:
        freeze_fields(self, "curves")


@dataclass(frozen=True)
class Paper:
    quantities: Mapping[str, Expr]  # written out, so that none uses another
    written: Mapping[str, Expr]  # the same, as in the file
    claims: tuple[Claim, ...]
    errata: tuple[Table, ...]
    regions: Mapping[str, Mapping[str, Expr]]  # for each way to classify the parameters, its cases
    overlays: Mapping[str, Overlay]
    figures: tuple[Preset, ...]
    name: str

    def __post_init__(self) -> None:
        freeze_fields(self, "quantities", "written", "errata", "regions", "overlays")


def equilibrium_word(name: str) -> str:
    """How a formula spells an equilibrium's name."""
    return re.sub(r"\W", "_", name.replace("*", "_star"))


class Reader:
    def __init__(self, model: Model, quantities: Mapping[str, object]) -> None:
        self.model, self.quantities, self.written = model, dict[str, Expr](), dict[str, Expr]()
        named = (equilibrium_word(each.name) for each in model.equilibrium_names)
        self.known = {*model.state_names, *model.parameter_names, *named, *FATES, "t", "t_end"}
        for name, text in quantities.items():
            with within("quantities", name):
                if name in self.known:
                    raise ModelError(f"The quantity {name} is defined twice.")
                self.written[name] = self.formula(f"The quantity {name}", text)
            self.quantities[name] = substitute(self.written[name], self.quantities)
            self.known.add(name)

    def formula(self, place: str, text: object, *more: str) -> Expr:
        expr = parse_in(place, text, partial(parse, functions=_FUNCTIONS))
        require_known(expr, {*self.known, *more}, place)
        if size(substitute(expr, self.quantities)) > MAX_EXPANDED_SIZE:
            raise ModelError(f"{place} has more than {MAX_EXPANDED_SIZE} terms and operations when written out.")
        return expr

    def statement(self, place: str, table: Table) -> Statement:
        presets = tuple(self.model.preset(str(name)) for name in table.get("presets", ()))
        return Statement(
            table["says"], presets, self.formula(place, table.get("if", 1)), self.formula(place, table["then"])
        )

    def claim(self, name: str, table: object) -> Claim:
        place = f"Claim {name}"
        parts: dict[str, Any] = {"says": str, "presets": list, "if": str, "then": str}
        given = checked_table(
            table, place, "place says then", **parts, place=str, verdict=str, note=str, corrected=dict, example=dict
        )
        if (verdict := given.get("verdict", "holds")) not in VERDICTS:
            raise ModelError(f"{place}: {unknown('verdict', verdict, VERDICTS)}")
        corrected = example = None
        if "corrected" in given:
            inherited = {key: given[key] for key in ("presets", "if", "then") if key in given}
            corrected = self.statement(
                place, {**inherited, **checked_table(given["corrected"], place, "says", **parts)}
            )
        if "example" in given:
            example = read_example(self.model, place, given["example"])
        return Claim(
            name, given["place"], verdict, self.statement(place, given), corrected, given.get("note", ""), example
        )

    def overlay(self, name: str, table: object) -> Overlay:
        place = f"Overlay {name}"
        given = checked_table(
            table, place, "title kind curves", title=str, kind=str, curves=dict, needs=str, note=str, reach=(int, float)
        )
        if given["kind"] not in (kinds := ("bound", "lyapunov", "function")):
            raise ModelError(f"{place}: {unknown('kind', given['kind'], kinds)}")
        if not 1 <= len(given["curves"]) <= 4 or not 0 < given.get("reach", 1) < 1e100:
            raise ModelError(f"{place} needs one to four curves, and a reach above 0.")
        more = ["N"] if given["kind"] == "function" else []
        curves = {label: self.formula(place, text, *more) for label, text in given["curves"].items()}
        needs = self.formula(place, given.get("needs", 1))
        return Overlay(given["title"], given["kind"], curves, needs, given.get("note", ""), given.get("reach", 1))

    def cases(self, title: str, table: object) -> dict[str, Expr]:
        place = f"Regions {quoted(title)}"
        if not isinstance(table, dict) or not 1 <= len(table) <= 12:
            raise ModelError(f"{place} must be a table of 1 to 12 cases.")
        cases = {case: substitute(parse_in(place, text), self.quantities) for case, text in table.items()}
        for expr in cases.values():
            require_known(expr, set(self.model.parameter_names), place)
            if size(expr) > MAX_EXPANDED_SIZE or any(
                isinstance(node, Apply) and node.op in PROBES for node in walk(expr)
            ):
                raise ModelError(f"{place} may use only the parameters, in at most {MAX_EXPANDED_SIZE} terms.")
        return cases


def uses_engine(expr: Expr) -> bool:
    """`start(…)` needs no computing, so it does not count."""
    return isinstance(expr, Apply) and ((expr.op in PROBES and expr.op != "start") or any(map(uses_engine, expr.args)))


def read_example(model: Model, place: str, table: Table) -> Preset:
    """Like a preset, but it may start from another, which it names as `preset`."""
    with within("preset"):
        base = model.preset(str(table["preset"])) if "preset" in table else None
    return read_preset(model, base.name if base else "", {k: v for k, v in table.items() if k != "preset"}, place, base)


@model_cache
def paper_of(model: Model) -> Paper:
    tables = dict.fromkeys("quantities claims errata regions overlays".split(), dict)
    given = checked_table(thawed(model.paper), "[paper]", **tables, figures=list, name=str)
    if any(len(part) > _MAX_ENTRIES for part in given.values()) or len(given.get("regions", ())) > 3:
        raise ModelError(f"[paper] may have at most {_MAX_ENTRIES} entries of each kind, and 3 sets of regions.")
    reader = Reader(model, given.get("quantities", {}))
    errata = entries(
        given, "errata", lambda name, table: checked_table(table, f"Erratum {name}", "place says", place=str, says=str)
    )
    with within("figures"):
        figures = tuple(model.preset(str(name)) for name in given.get("figures", ()))
    return Paper(
        reader.quantities,
        reader.written,
        tuple(entries(given, "claims", reader.claim).values()),
        tuple({"id": name, **table} for name, table in errata.items()),
        entries(given, "regions", reader.cases),
        entries(given, "overlays", reader.overlay),
        figures,
        given.get("name", model.title),
    )
