"""Read XPPAUT's .ode files: differential and delay equations, with arrays and events."""

import re
from contextlib import suppress
from dataclasses import replace

from ...define import plain_parameter
from ...errors import LineError, ModelError, unknown
from ...formulas.expression import TIME, ZERO, Expr, Number, leaves
from ...formulas.scope import Scope
from ...model import MAX_EVENTS, MAX_STATES, Event, Model, Preset, State, check_delays, check_event, require_known
from ...patches import with_inferred_patches
from ..toml_fields import read_time_span
from .declarations import LEADING_NUMBER, Declarations, Formula, plain_value
from .events import event_from_global, simultaneous_changes, split_global, without_nudges
from .formula import XppParser, respelled


class _Formulas:
    """Parses the formulas of one file."""

    def __init__(self, file: Declarations) -> None:
        self.file = file
        self.names = {*file.params, *file.rates, "t"}
        fixed = [name for name, (heading, _) in file.helpers.items() if heading == name and name not in file.numbers]
        self._orders = list(file.rates), list(file.params), fixed
        definitions = {}
        for heading, formula in file.helpers.values():
            with file.at(formula):
                definitions[respelled(heading, file.spellings)] = self.plain(formula[0])
        self.scope = Scope(file.rates, definitions, XppParser)
        with suppress(ModelError):  # a fault counts only where the quantity is used
            for name in fixed:  # read in order, a chain of them may be of any length
                self.scope.body(name)

    def plain(self, text: str) -> str:
        """With names spelled as declared, and sums written out."""
        text = respelled(text, self.file.spellings)
        if "shift" in self.file.helpers:  # the file's own function
            return text
        return self.file.expansion.sums(text, self.file.numbers, self._orders)

    def parse(self, formula: Formula, place: str) -> Expr:
        with self.file.at(formula):
            expr = self.scope.parse(self.plain(formula[0]))
            require_known(expr, self.names, place)
            check_delays(expr, self.file.rates)
            return expr


def model_from_ode(text: str, model_id: str = "custom") -> Model:
    """The model that XPPAUT would run. Every state is signed, since XPPAUT knows no densities.

    A parameter that an event changes becomes a state whose rate is 0.

    >>> model_from_ode("x0'=-x0\\nx[1..2]'=x[j-1]-x[j]").state_names
    ('x0', 'x1', 'x2')
    """
    file = Declarations(text)
    if not file.rates:
        raise LineError("The file has no differential equation, such as x'=-x.", 1)
    if len(file.rates) > MAX_STATES:
        line = list(file.rates.values())[MAX_STATES][1]
        raise LineError(f"A model of more than {MAX_STATES} states is not supported; this has {len(file.rates)}.", line)
    formulas = _Formulas(file)
    equations = {name: formulas.parse(formula, f"The equation of {name}") for name, formula in file.rates.items()}
    switched = _switched_parameters(file)
    states = [State(name, 0.0, signed=True) for name in file.rates]
    model = Model(
        states=(
            *with_inferred_patches(states, list(equations.values())),
            *(State(name, file.params[name], signed=True) for name in switched),
        ),
        parameters=tuple(plain_parameter(name, value) for name, value in file.params.items() if name not in switched),
        equations=(*equations.values(), *(ZERO for _ in switched)),
        id=model_id,
        title=model_id,
        summary="From an XPPAUT file." + file.note,
        aux=_aux(formulas),
        events=_events(formulas, switched),
    )
    _check_options(file, model)
    total, line = file.option("total", "20")
    with file.at(("", line, 0)):
        t_end = read_time_span(total)
    model = replace(model, states=_started(formulas, model), t_end=t_end)
    return replace(model, presets=_presets(file, model))


def _aux(formulas: _Formulas) -> dict[str, Expr]:
    """XPPAUT lets an auxiliary quantity have any name, even a state's."""
    aux: dict[str, Expr] = {}
    for name, formula in formulas.file.aux.items():
        if len(aux) == MAX_STATES:
            raise LineError(f"A model may have at most {MAX_STATES} auxiliary quantities.", formula[1])
        name = re.sub(r"[^A-Za-z0-9_]", "_", name)[:36]
        while name in aux or name in formulas.names or not name.isidentifier():
            name = f"aux_{name}"
        aux[name] = formulas.parse(formula, "This formula")
    return aux


def _switched_parameters(file: Declarations) -> list[str]:
    changed = set()
    for formula in file.globals:
        with file.at(formula):
            changed |= {name for name, _ in split_global(respelled(formula[0], file.spellings))[2]}
    return [name for name in file.params if name in changed]


def _events(formulas: _Formulas, switched: list[str]) -> tuple[Event, ...]:
    file, events = formulas.file, list[Event]()
    constants = file.params.keys() - set(switched)
    for text, line, _ in file.globals:
        try:
            if len(events) == MAX_EVENTS:
                raise ModelError(f"A model may have at most {MAX_EVENTS} events.")
            sign, condition, assignments = split_global(formulas.plain(text))
            changes = simultaneous_changes(assignments, file.rates, formulas.scope.parse)
            exact = without_nudges(condition)
            if event := event_from_global(sign, formulas.scope.parse(exact), changes, constants, exact != condition):
                check_event(event, [*file.rates, *switched], constants)
                events.append(event)
        except ModelError as error:
            raise LineError(getattr(error, "cause", str(error)), line) from None
    return tuple(events)


def _check_options(file: Declarations, model: Model) -> None:
    method, step, start = file.option("meth"), file.option("dt", "1"), file.option("t0", "0")
    uses_time = not model.autonomous or bool(model.lags) or any(TIME in leaves(expr) for expr in model.aux.values())
    for (_, line), refused, what in (
        (method, method[0][:1].lower() == "d", "meth=discrete (a map)"),
        (method, method[0][:1].lower() == "v", "meth=volterra (integral equations)"),
        (file.option("fold"), "fold" in file.options, "fold (states on a circle)"),
        (step, step[0].startswith("-") and "dt" in file.options, "A negative dt (time running backwards)"),
        (start, uses_time and start[0].strip("+-0.") != "", "A start at t0 ≠ 0, where time matters,"),
    ):
        if refused:
            raise LineError(f"{what} is not supported.", line)


def _started(formulas: _Formulas, model: Model) -> tuple[State, ...]:
    """The states with their starts and pasts. Unless x(0)=… gives a past, XPPAUT's is 0, whatever `init` says."""
    file = formulas.file
    delayed = {lag.state for lag in model.lags}
    states = {s.name: replace(s, history=ZERO if s.name in delayed else None) for s in model.states}
    with_past = set()
    for typed, formula, is_history in file.starts:
        name, value = file.spellings.get(typed.lower(), typed), formula[0]
        if name in file.helpers:  # XPPAUT lets a fixed quantity have a start, and ignores it
            continue
        if name not in file.rates:
            raise LineError(str(unknown("state", typed, file.rates)), formula[1])
        if is_history and model.lags:
            history = formulas.parse(formula, f"The history of {name}")
            with file.at(formula):
                require_known(history, {*model.parameter_names, "t"}, f"The history of {name}", delays=False)
            leading = LEADING_NUMBER.match("".join(value.split()))  # of a formula, only this sets the start
            states[name], value = replace(states[name], history=history), leading[0] if leading else "0"
            with_past.add(name)
        with file.at(formula):
            states[name] = replace(states[name], initial=plain_value(name, value))
    for name in with_past:
        if states[name].history == Number(states[name].initial) and not file.sets:
            states[name] = replace(states[name], history=None)  # so that it follows the start when that is changed
    return tuple(states.values())


def _presets(file: Declarations, model: Model) -> tuple[Preset, ...]:
    presets = {
        "default": Preset("default", "As in the file", model.parameter_values(), model.initial_values(), model.t_end)
    }
    for name, (pairs, line) in file.sets.items():
        with file.at(("", line, 0)):
            texts = {file.spellings.get(key.lower(), key.lower()): value for key, value in pairs}
            params = {key: plain_value(key, texts[key]) for key in model.parameter_names if key in texts}
            initial = {key: plain_value(key, texts[key]) for key in model.state_names if key in texts}
            span = read_time_span(texts["total"]) if "total" in texts and "total" not in params else model.t_end
            presets[name] = Preset(name, name, model.parameter_values(params), model.initial_values(initial), span)
    return tuple(presets.values()) if file.sets else ()
