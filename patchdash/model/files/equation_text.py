"""Models as people type them, one statement a line. docs/your-models.md describes the language."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..define import plain_parameter, with_slider
from ..errors import HelperError, LineError, ModelError, ParseError, quoted
from ..events import event_text, parse_event
from ..formulas.evaluate import evaluate
from ..formulas.expression import FUNCTIONS, Expr, leaves, names
from ..formulas.printing import to_text
from ..formulas.scope import Scope, read_heading
from ..formulas.tokens import is_name
from ..model import (
    MAX_STATES,
    Event,
    Model,
    Parameter,
    State,
    Transition,
    check_delays,
    check_event,
    check_period,
    check_transition,
    require_known,
)
from ..numbers import read_number
from ..patches import with_inferred_patches
from ..transitions import check_mean, parse_transition
from .edits import Survivors, survivors, with_what_survives
from .statements import Statement, statements

_PLAIN_NUMBER = re.compile(r"\s*[-+−]?[\d.,]+([eE][-+−]?\d+)?\s*")
_LONGEST_WORDS = 120  # of a title or a meaning


class _Reader:
    """The statements of a text, sorted by kind and then by name."""

    def __init__(self, text: str) -> None:
        named = "rate start history aux signed helper value title period".split()
        self.found: dict[str, dict[str, Statement]] = {kind: {} for kind in named}
        self.sentences: dict[str, list[Statement]] = {"event": [], "transition": []}
        self.values: dict[str, float] = {}
        self._defined: dict[tuple[str, str], int] = {}
        for statement in statements(text):
            with self.at(statement):
                self._sort(statement)
        self.states = self.found["rate"]
        if not 1 <= len(self.states) <= MAX_STATES:
            raise self._no_equations()
        for statement in (s for kind in ("start", "history", "signed") for s in self.found[kind].values()):
            if statement.name not in self.states:
                raise LineError(f"{quoted(statement.name)} has no equation, so it is not a state.", statement.line, 1)
        self.scope = Scope(self.states, {each.name: each.text for each in self.found["helper"].values()})
        for name, statement in self.found["helper"].items():
            with self.at(statement):
                self.scope.body(name)

    def _sort(self, statement: Statement) -> None:
        kind = statement.kind
        if len(statement.text if kind == "title" else statement.meaning) > _LONGEST_WORDS:
            raise ModelError(f"A title or a meaning may have at most {_LONGEST_WORDS} characters.")
        if kind in self.sentences:
            self.sentences[kind].append(statement)
            return
        name = f"The {kind}" if kind in ("title", "period") else read_heading(statement.name)[0]
        role = kind if kind in ("start", "history", "signed") else "name"
        if (role, name) in self._defined and (kind != "signed" or self._defined[role, name] != statement.line):
            hint = f" Write a start as {name}(0) = …." if name in self.found["rate"] and kind == "helper" else ""
            raise ModelError(f"{name} is already defined on line {self._defined[role, name]}.{hint}")
        self._defined[role, name] = statement.line
        if role == "name" and (name == "pi" or (name in FUNCTIONS and kind == "rate")):
            raise ModelError(f"{name} is built in, so choose another name.")
        if kind == "helper" and is_name(statement.name) and _PLAIN_NUMBER.fullmatch(statement.text):
            kind, self.values[name] = "value", read_number(statement.text)
        self.found[kind][name] = statement

    def _no_equations(self) -> LineError:
        cause = f"A model needs between 1 and {MAX_STATES} equations, each written x' = … or dx/dt = …"
        for name, statement in self.found["helper"].items():
            rate = re.fullmatch(r"d([^\W\d]\w*?)(?:_?dt)?|(\w+?)_?dot", name)  # as in R and MATLAB
            if rate and not self.states:
                state = rate[1] or rate[2]
                return LineError(f"If {name} is the rate of {state}, write {state}' = …. {cause}", statement.line, 1)
        return LineError(cause, 1)

    @contextmanager
    def at(self, statement: Statement) -> Iterator[None]:
        """Give any error the place of this statement."""
        try:
            yield
        except HelperError as error:
            raise self.found["helper"][error.helper].error(error.fault.cause, error.fault.column) from None
        except ParseError as error:
            raise statement.error(error.cause, error.column) from None
        except ModelError as error:
            raise LineError(str(error), statement.line, 1) from None

    def _constants(self, *formulas: Expr) -> set[str]:
        """Any name that is not a state is a parameter."""
        return {name for expr in formulas for name in names(expr)} - {*self.states, "t"}

    def formulas(self, kind: str) -> dict[str, Expr]:
        found = {}
        for name, statement in self.found[kind].items():
            with self.at(statement):
                expr = found[name] = self.scope.parse(statement.text)
                check_delays(expr, self.states)
                if kind == "history":
                    require_known(expr, {*self._constants(expr), "t"}, f"The history of {name}", delays=False)
                if kind == "period":
                    check_period(expr, self._constants(expr))
        return found

    def events(self) -> Iterator[Event]:
        for statement in self.sentences["event"]:
            with self.at(statement):
                event = parse_event(statement.text, self.scope)
                check_event(event, self.states, self._constants(*event.formulas))
            yield event

    def transitions(self) -> Iterator[Transition]:
        for statement in self.sentences["transition"]:
            with self.at(statement):
                sentence = re.sub(r"\w+", lambda keyword: " " * len(keyword[0]), statement.text, count=1)
                transition = parse_transition(sentence, self.scope, statement.meaning)
                check_transition(transition, self.states, self._constants(transition.rate))
            yield transition

    def state(self, name: str, old: State, history: Expr | None) -> State:
        """`old` gives whatever the text does not."""
        signed, start = name in self.found["signed"], self.found["start"].get(name)
        meaning = self.states[name].meaning or (start and start.meaning) or old.meaning
        state = replace(old, signed=signed, history=history, meaning=meaning)
        if start is None:
            return state if signed else replace(state, initial=abs(state.initial))
        with self.at(start):
            if re.fullmatch(r"[-+−\d.,\s]+", start.text):
                value = read_number(start.text)
            elif leaves(expr := self.scope.parse(start.text)):
                raise ModelError(f"The start of {name} must be a number.")
            else:
                value = evaluate(expr, {})
            if value < 0 and not signed:
                raise ModelError(f"{name} is a density and cannot be negative. Add the line: signed {name}")
            return replace(state, initial=state.check(value))

    def parameter(self, name: str, old: Parameter | None) -> Parameter:
        """`old` gives whatever the text does not."""
        if name not in self.values:
            return old or plain_parameter(name, 1)
        statement, parameter = self.found["value"][name], plain_parameter(name, self.values[name])
        if old and old.allows(parameter.default):  # or else the text overrules the old limits
            parameter = replace(old, default=parameter.default)
        if statement.slider:
            with self.at(statement):
                ends = re.split(
                    r";|\bto\b|\.\.|,\s" if re.search(r";|to|\.\.|,\s", statement.slider) else ",", statement.slider
                )
                parameter = with_slider(parameter, ends, statement.log)
            if not all(map(parameter.allows, parameter.range)):
                parameter = replace(parameter, min=None, max=None, positive=False)
        return replace(parameter, meaning=statement.meaning or parameter.meaning)


def _states(
    reader: _Reader, equations: dict[str, Expr], histories: dict[str, Expr], base: Model | None, surviving: Survivors
) -> tuple[State, ...]:
    old = {}
    for state in base.states if base else ():
        old[state.name] = state if state.name in surviving.names else State(state.name, state.initial)
    states = [reader.state(name, old.get(name, State(name)), histories.get(name)) for name in equations]
    if surviving.names >= equations.keys():
        return tuple(states)
    # New states may complete or break the pattern of patches.
    inferred = with_inferred_patches([replace(s, species="", patch=0) for s in states], list(equations.values()))
    if not inferred[0].patch:
        return tuple(states)
    words = {new.species: kept.species for new, kept in zip(inferred, states, strict=True) if kept.species}
    return tuple(replace(state, species=words.get(state.species, state.species)) for state in inferred)


def _parameters(reader: _Reader, used: list[str], base: Model | None, surviving: Survivors) -> tuple[Parameter, ...]:
    free = [name for name in dict.fromkeys((*reader.values, *used)) if name not in reader.states and name != "t"]
    old = {}
    for parameter in base.parameters if base else ():
        if parameter.name in free:
            still_applies = parameter.name in surviving.names
            old[parameter.name] = parameter if still_applies else replace(parameter, meaning="", group="")
    return tuple(reader.parameter(name, old.get(name)) for name in dict.fromkeys((*old, *free)))


def model_from_equations(text: str, base: Model | None = None) -> Model:
    """The model that `text` describes. Names that it leaves open become parameters.

    `base` is the model that was being edited. Shared names keep its values, and its words where they still apply.
    A text with a title of its own takes nothing from it.

    >>> model = model_from_equations("N' = r*N*(1 - N/K)\\nK = 5 [1, 20]\\nevery 7: N = N/2")
    >>> model.parameter_values(), len(model.events)
    ({'K': 5.0, 'r': 1.0}, 1)
    """
    reader = _Reader(text)
    equations, histories, aux, periods = map(reader.formulas, ("rate", "history", "aux", "period"))
    events, transitions = tuple(reader.events()), tuple(reader.transitions())
    titles = [statement.text for statement in reader.found["title"].values() if statement.text]
    if base and (titles or equations.keys().isdisjoint(base.state_names)):  # not an edit but a new model
        base = None
    surviving = survivors(base, equations) if base else Survivors()
    formulas = [*equations.values(), *histories.values(), *aux.values(), *periods.values()]
    formulas += [expr for event in events for expr in event.formulas] + [each.rate for each in transitions]
    used = [name for expr in formulas for name in names(expr)]
    for name in aux.keys() & set(used):
        cause = f"{name} is only an output. To use it in a formula, drop 'aux'."
        raise LineError(cause, reader.found["aux"][name].line)
    model = Model(
        states=_states(reader, equations, histories, base, surviving),
        parameters=_parameters(reader, used, base, surviving),
        equations=tuple(equations.values()),
        title=titles[0] if titles else Model.title,
        t_end=base.t_end if base else Model.t_end,
        definitions={each.name: " ".join(each.text.split()) for each in reader.found["helper"].values()},
        written=tuple(" ".join(statement.text.split()) for statement in reader.states.values()),
        aux=aux,
        events=events,
        forcing_period=next(iter(periods.values()), None),
        transitions=transitions,
    )
    if transitions:
        with reader.at(reader.sentences["transition"][0]):
            check_mean(model, transitions)
    return with_what_survives(model, base, surviving) if base else model


def stated_values(text: str) -> dict[str, str]:
    """What the text says of each start and of each name that is not a state, to compare two versions."""
    return {s.name: s.text.strip() for s in statements(text) if s.kind in ("start", "helper")}


def equation_text(model: Model) -> str:
    """Text from which `model_from_equations` builds the same equations. With `model` as its base, it loses nothing."""
    lines = [f"{name}' = {text}" for name, text in zip(model.state_names, model.equation_texts, strict=True)]
    lines += [f"{heading} = {text}" for heading, text in model.definitions.items()]
    lines += [f"history {s.name} = {to_text(s.history)}" for s in model.states if s.history is not None]
    lines += [f"aux {name} = {to_text(expr)}" for name, expr in model.aux.items()]
    lines += map(event_text, model.events)
    if model.forcing_period is not None:
        lines.append(f"period: {to_text(model.forcing_period)}")
    if signed := [state.name for state in model.states if state.signed]:
        lines.append(f"signed {', '.join(signed)}")
    return "\n".join(" ".join(line.split()) for line in lines) + "\n"
