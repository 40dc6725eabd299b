"""Models as people type them, one statement a line. docs/your-models.md describes the language."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..define import plain_parameter, with_inferred_patches
from ..errors import HelperError, LineError, ModelError, ParseError, quoted
from ..events import event_text, parse_event
from ..formulas.evaluate import evaluate
from ..formulas.expression import FUNCTIONS, Expr, leaves, names
from ..formulas.printing import to_text
from ..formulas.scope import Scope, read_heading
from ..formulas.tokens import is_name
from ..model import MAX_STATES, Model, State, check_delays, require_known
from ..numbers import read_number
from .statements import Statement, statements


class _Reader:
    def __init__(self, text: str) -> None:
        self.found: dict[str, dict[str, Statement]] = {kind: {} for kind in "rate start history aux signed".split()}
        self.helpers: dict[str, Statement] = {}
        self.values: dict[str, float] = {}
        defined: dict[tuple[str, str], int] = {}
        self.events: list[Statement] = []
        for statement in statements(text):
            if statement.kind == "event":
                self.events.append(statement)
                continue
            with self.at(statement):
                name = read_heading(statement.name)[0]
                role = statement.kind if statement.kind in ("start", "history", "signed") else "name"
                if (earlier := defined.setdefault((role, name), statement.line)) != statement.line:
                    raise ModelError(f"{name} is already defined on line {earlier}.")
                if role == "name" and (name == "pi" or (name in FUNCTIONS and statement.kind == "rate")):
                    raise ModelError(f"{name} is built in, so choose another name.")
                if statement.kind != "helper":
                    self.found[statement.kind][name] = statement
                elif is_name(statement.name) and re.fullmatch(r"\s*[-+−]?[\d.,]+([eE][-+−]?\d+)?\s*", statement.text):
                    self.values[name] = read_number(statement.text)
                else:
                    self.helpers[name] = statement
        if not 1 <= len(self.found["rate"]) <= MAX_STATES:
            raise LineError(f"A model needs between 1 and {MAX_STATES} equations, each written x' = … or dx/dt = …", 1)
        for statement in (s for kind in ("start", "history", "signed") for s in self.found[kind].values()):
            if statement.name not in self.found["rate"]:
                raise LineError(f"{quoted(statement.name)} has no equation, so it is not a state.", statement.line, 1)
        self.definitions = {each.name: " ".join(each.text.split()) for each in self.helpers.values()}
        self.scope = Scope(self.found["rate"], {each.name: each.text for each in self.helpers.values()})

    @contextmanager
    def at(self, statement: Statement) -> Iterator[None]:
        try:
            yield
        except HelperError as error:
            raise self.helpers[error.helper].error(error.fault.cause, error.fault.column) from None
        except ParseError as error:
            raise statement.error(error.cause, error.column) from None
        except ModelError as error:
            raise LineError(str(error), statement.line, 1) from None

    def parsed(self, kind: str) -> dict[str, Expr]:
        found = {}
        for name, statement in self.found[kind].items():
            with self.at(statement):
                found[name] = self.scope.parse(statement.text)
                check_delays(found[name], self.found["rate"])
                if kind == "history":
                    allowed = set(names(found[name])) - self.found["rate"].keys()
                    require_known(found[name], allowed, f"The history of {name}", delays=False)
        return found

    def start(self, state: State) -> float:
        if (statement := self.found["start"].get(state.name)) is None:
            return state.initial
        with self.at(statement):
            if re.fullmatch(r"[-+−\d.,\s]+", statement.text):
                value = read_number(statement.text)
            elif leaves(expr := self.scope.parse(statement.text)):
                raise ModelError(f"The start of {state.name} must be a number.")
            else:
                value = evaluate(expr, {})
            if value < 0 and not state.signed:
                raise ModelError(f"{state.name} is a density and cannot be negative. Add the line: signed {state.name}")
            return state.check(value)


def model_from_equations(text: str, base: Model | None = None) -> Model:
    """Names that the text leaves open become parameters. Those it shares with `base` keep their meanings and ranges."""
    reader = _Reader(text)
    for name, statement in reader.helpers.items():
        with reader.at(statement):
            reader.scope.body(name)
    equations, histories, aux = map(reader.parsed, ("rate", "history", "aux"))
    if base and not equations.keys() & set(base.state_names):  # not an edit but a new model
        base = None
    known_states = {state.name: state for state in base.states} if base else {}
    states = []
    for name in equations:
        state = replace(known_states.get(name, State(name)), signed=name in reader.found["signed"])
        state = replace(
            state, history=histories.get(name), initial=state.initial if state.signed else abs(state.initial)
        )
        states.append(replace(state, initial=reader.start(state)))
    if not known_states.keys() >= equations.keys():  # new states may complete or break the pattern of patches
        inferred = with_inferred_patches([replace(state, species="", patch=0) for state in states])
        words = {new.species: old.species for new, old in zip(inferred, states, strict=True) if old.species}
        if inferred[0].patch:
            states = [replace(state, species=words.get(state.species, state.species)) for state in inferred]

    events = []
    for statement in reader.events:
        with reader.at(statement):
            events.append(parse_event(statement.text, reader.scope))
    in_events = [expr for event in events for expr in event.formulas]
    used = [
        name for expr in (*equations.values(), *histories.values(), *aux.values(), *in_events) for name in names(expr)
    ]
    for name in aux.keys() & set(used):
        raise LineError(
            f"{name} is only an output. To use it in a formula, drop 'aux'.", reader.found["aux"][name].line
        )
    free = dict.fromkeys(name for name in (*reader.values, *used) if name not in equations and name != "t")
    known = {p.name: p for p in (base.parameters if base else ()) if p.name in free}
    parameters = {name: known.get(name) or plain_parameter(name, reader.values.get(name, 1)) for name in known | free}
    for name in known.keys() & reader.values.keys():
        try:
            parameters[name] = replace(known[name], default=known[name].check(reader.values[name]))
        except ModelError:  # the text overrules the old limits
            parameters[name] = plain_parameter(name, reader.values[name])
    return Model(
        states=tuple(states),
        parameters=tuple(parameters.values()),
        equations=tuple(equations.values()),
        title=f"{base.title}, edited" if base else Model.title,
        t_end=base.t_end if base else Model.t_end,
        definitions=reader.definitions,
        written=tuple(" ".join(statement.text.split()) for statement in reader.found["rate"].values()),
        aux=aux,
        events=tuple(events),
    )


def stated_values(text: str) -> dict[str, str]:
    """What the text says of each start and of each name that is not a state, to compare two versions."""
    return {s.name: s.text.strip() for s in statements(text) if s.kind in ("start", "helper")}


def equation_text(model: Model) -> str:
    """Text from which `model_from_equations` builds the same equations."""
    lines = [f"{name}' = {text}" for name, text in zip(model.state_names, model.equation_texts, strict=True)]
    lines += [f"{heading} = {text}" for heading, text in model.definitions.items()]
    lines += [f"history {s.name} = {to_text(s.history)}" for s in model.states if s.history is not None]
    lines += [f"aux {name} = {to_text(expr)}" for name, expr in model.aux.items()]
    lines += map(event_text, model.events)
    if signed := [state.name for state in model.states if state.signed]:
        lines.append(f"signed {', '.join(signed)}")
    return "\n".join(" ".join(line.split()) for line in lines) + "\n"
