"""Write a model as an XPPAUT .ode file."""

import math
import re
import textwrap
from collections.abc import Iterable

from ...errors import ModelError
from ...events import event_text
from ...formulas.evaluate import evaluate
from ...formulas.expression import COMPARISONS, FUNCTIONS, ZERO, Apply, Delayed, Expr, Name, Number, apply, walk
from ...model import Event, Model
from ...numbers import number_text
from .events import NUDGE, nudged, periodic_condition_text, sequential_changes
from .formula import UNSUPPORTED

_LONGEST_NAME = 9
_LONGEST_FORMULA = 200  # XPPAUT's lines and formulas have a fixed size, so longer ones are split up
_LONGEST_LINE = 800
_MAX_PARAMETERS = 290
_RESERVED = {
    NUDGE,
    *FUNCTIONS,
    *UNSUPPORTED,
    *"t pi ln heav flr erfc then else delay start end set hom_bcs nxxqq int".split(),
    *(f"arg{k}" for k in range(1, 21)),
}
_SPELLINGS = {"log": "ln", "heaviside": "heav", "floor": "flr", "and": "&", "or": "|"}
_LEVELS = {"+": 1, "-": 1, "*": 2, "/": 2}
_OPERAND = 3

_OUTPUT_ROWS = 4000
# XPPAUT reads a delay from its stored steps, and places an event between two steps by a straight line.
# Either way its error shrinks only in proportion to the step, so such models get fixed steps, and many.
_FIXED_STEPS = 200_000
_MAX_FIXED_STEPS = 20_000_000  # about a minute of XPPAUT's time for a small model
_STABLE_STEP = 2.5  # times the fastest rate; the Runge-Kutta method of order 4 is stable up to 2.78
_STIFF = 1e7  # the fastest rate times the span, beyond which an explicit method takes minutes
_STEP_FUNCTIONS = (*COMPARISONS, "heaviside", "sign", "floor", "ceil")
_NUDGE_SIZE = 1e-5  # of a step: enough for XPPAUT to see a crossing, and too little to show


class _Writer:
    """Spells names and formulas as XPPAUT needs them."""

    def __init__(self, wanted: Iterable[str]) -> None:
        self._taken, self._hoisted = set(_RESERVED), dict[str, str]()
        self.names = {"t": "t"}
        # Names that XPPAUT accepts as they are get the first choice.
        for name in sorted(wanted, key=lambda name: len(name) > _LONGEST_NAME or not name.isascii()):
            self.names[name] = self._fresh(name)

    def _fresh(self, name: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_]", "x", name).lstrip("_0123456789") or "x"
        candidate, count = stem[:_LONGEST_NAME], 1
        while candidate.lower() in self._taken:
            count += 1
            candidate = f"{stem[: _LONGEST_NAME - len(str(count)) - 1]}_{count}"
        self._taken.add(candidate.lower())
        return candidate

    @property
    def fixed(self) -> list[str]:
        """Each after those it uses, since XPPAUT evaluates them in order."""
        return [f"{name}={text}" for text, name in self._hoisted.items()]

    def hoist(self, text: str) -> str:
        """The name of a fixed quantity that stands for this formula."""
        if text not in self._hoisted:
            self._hoisted[text] = self._fresh("part")
        return self._hoisted[text]

    def text(self, expr: Expr, at_least: int = 0, *, split: bool = True) -> str:
        """Only sums and products go without brackets; XPPAUT binds everything else in its own way."""
        if isinstance(expr, Number):
            return f"({number_text(expr.value)})" if expr.value < 0 else number_text(expr.value)
        if isinstance(expr, Name):
            return self.names[expr.name]
        if isinstance(expr, Delayed):
            return f"delay({self.names[expr.state]},{self.text(expr.delay, split=split)})"
        a, b, op = expr.args[0], expr.args[-1], _SPELLINGS.get(expr.op, expr.op)
        if op == "ceil":
            return self.text(apply("neg", apply("floor", apply("neg", a))), split=split)
        if op == "!=":
            return self.text(apply("not", apply("==", a, b)), split=split)
        if op == "mod":
            return self.text(apply("-", a, apply("*", b, apply("floor", apply("/", a, b)))), at_least, split=split)
        level = _LEVELS.get(op, _OPERAND)
        parts = [
            self.text(arg, 0 if op.isalnum() and op != "neg" else level + k, split=split)
            for k, arg in enumerate(expr.args)
        ]
        if op in _LEVELS:
            text = op.join(parts)
        elif op == "neg":
            text = f"(-{parts[0]})"
        elif op == "if":
            text = "(if({})then({})else({}))".format(*parts)
        elif op == "not":
            text = f"(not({parts[0]}))"
        else:
            text = f"{op}({','.join(parts)})" if op.isalnum() else f"({op.join(parts)})"
        if split and len(text) > _LONGEST_FORMULA:
            return self.hoist(text)
        return f"({text})" if op in _LEVELS and level < at_least else text


def _comment(text: str) -> str:
    """One line of ASCII. A closing backslash would swallow the next line."""
    return "# " + " ".join(text.replace("\\", " ").split()).encode("ascii", "replace").decode()[:200]


def _needs_fixed_steps(model: Model) -> bool:
    """XPPAUT's other methods also stall where a run slides along a threshold."""
    states = set(map(Name, model.state_names))
    steps = (node for equation in model.equations for node in walk(equation) if isinstance(node, Apply))
    has_threshold = any(node.op in _STEP_FUNCTIONS and not states.isdisjoint(node.leaves) for node in steps)
    return bool(model.lags or model.events) or has_threshold


def step_for(model: Model, fastest_rate: float = 0.0) -> tuple[float, bool]:
    """XPPAUT's dt, a power of ten, and whether that is short enough for a run with this fastest rate."""
    if not _needs_fixed_steps(model):
        return 10.0 ** round(math.log10(model.t_end / _OUTPUT_ROWS)), True
    exponent = round(math.log10(model.t_end / _FIXED_STEPS))
    while 10.0**exponent * fastest_rate > _STABLE_STEP:
        if model.t_end / 10.0 ** (exponent - 1) > _MAX_FIXED_STEPS:
            return 10.0**exponent, False
        exponent -= 1
    return 10.0**exponent, True


def _globals(event: Event, writer: _Writer) -> list[str]:
    changes = []
    for name, value, beforehand in sequential_changes(event):
        text = writer.text(value, split=False)
        changes.append(f"{writer.names[name]}={writer.hoist(text) if beforehand else text}")
    if event.condition is not None:
        signs = [event.direction] if event.direction else [1, -1]  # XPPAUT's own 0 means something else
        triggers = [(sign, writer.text(event.condition, split=False)) for sign in signs]
    else:
        moments = [nudged(writer.text(time, _OPERAND, split=False)) for time in event.times]
        if event.period is None:
            triggers = [(1, f"t-{moment}") for moment in moments]
        else:
            period = writer.text(event.period, _OPERAND, split=False)
            triggers = [(1, periodic_condition_text(moment, period)) for moment in moments]
    return [f"global {sign} {condition} {{{';'.join(changes)}}}" for sign, condition in triggers]


def _starts(model: Model, writer: _Writer) -> list[str]:
    lines = []
    for state in model.states:
        name, start = writer.names[state.name], number_text(state.initial)
        if model.lags and state.history is None:
            lines.append(f"{name}(0)={start}")  # `init` would leave the past at 0
            continue
        if model.lags and state.history is not None:
            lines.append(f"{name}(0)={writer.text(state.history, split=False)}")
        lines.append(f"init {name}={start}")
    return lines


def _sets(model: Model, writer: _Writer) -> list[str]:
    """Commented out: with any set in force, `xppaut -silent` would run the sets in place of the file's values."""
    if model.lags:  # a set cannot change the past
        return []
    sets = []
    for number, preset in enumerate(model.presets):
        values = {**preset.params, **preset.initial}
        changes = ",".join(f"{writer.names[name]}={number_text(value)}" for name, value in values.items())
        if len(changes) < _LONGEST_LINE:
            label = re.sub(r"[^A-Za-z0-9]", "_", preset.name)[:30] or f"set{number}"
            sets.append(f"# set {label} {{{changes},total={number_text(preset.t_end)}}}")
    return ["# Presets: uncomment one to find it under File, Get par set.", *sets] if sets else []


def _options(model: Model, step: float, fastest_rate: float) -> list[str]:
    options = [f"@ total={number_text(model.t_end)},dt={number_text(step)},bounds=1e100,maxstor=100000"]
    if not _needs_fixed_steps(model):
        if fastest_rate * model.t_end > _STIFF:
            return [*options, "@ meth=cvode,toler=1e-11,atoler=1e-14"]
        return [*options, "@ meth=83dp,toler=1e-11,atoler=1e-100"]
    steps_per_row = 5 * 10 ** round(math.log10(model.t_end / step / _OUTPUT_ROWS / 5))
    options.append(f"@ meth=rungekutta,nout={steps_per_row}")
    if model.lags:
        longest = max(float(evaluate(delay, model.parameter_values())) for delay in (*model.delays, ZERO))
        options.append(f"@ delay={number_text(2 * longest + 10 * step)}")  # room to lengthen the delay
    return options


def ode_text(model: Model, fastest_rate: float = 0.0, warning: str = "") -> str:
    """The text of a file that starts from the model's defaults.

    `fastest_rate`, along the run, sets the step where XPPAUT cannot choose its own. `warning` becomes a comment.
    """
    if len(model.parameters) > _MAX_PARAMETERS:
        raise ModelError(
            f"XPPAUT takes about {_MAX_PARAMETERS} parameters, and this model has {len(model.parameters)}."
        )
    writer = _Writer([*model.state_names, *model.parameter_names, *model.aux])
    spelled, (step, _) = writer.names, step_for(model, fastest_rate)
    rates = zip(model.state_names, model.equations, strict=True)
    formulas = [f"{spelled[name]}'={writer.text(rate)}" for name, rate in rates]
    formulas += [f"aux {spelled[name]}={writer.text(expr)}" for name, expr in model.aux.items()]
    for event in model.events:
        formulas += [_comment(event_text(event)), *_globals(event, writer)]
    if any(len(line) > _LONGEST_LINE for line in formulas):
        raise ModelError(f"XPPAUT takes lines of about {_LONGEST_LINE} characters, and an event needs more.")
    lines = [_comment(text) for text in (model.title, model.citation, *textwrap.wrap(warning, 100)) if text]
    lines += [_comment(f"{name} is called {new} here") for name, new in spelled.items() if new != name]
    lines += [f"par {spelled[name]}={number_text(value)}" for name, value in model.parameter_values().items()]
    if any(event.times for event in model.events):
        lines.append(f"number {NUDGE}={_NUDGE_SIZE * step:.0e}")
    lines += (
        writer.fixed + formulas + _starts(model, writer) + _sets(model, writer) + _options(model, step, fastest_rate)
    )
    return "\n".join([*lines, "done"]) + "\n"
