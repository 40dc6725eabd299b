"""Write a model as an XPPAUT .ode file."""

import math
import re
from collections.abc import Iterable

from ..errors import ModelError
from ..formulas.evaluate import evaluate
from ..formulas.expression import FUNCTIONS, ZERO, Delayed, Expr, Name, Number, apply
from ..model import Model
from ..numbers import number_text
from .xpp_formula import UNSUPPORTED

_LONGEST_NAME = 9
_LONGEST_FORMULA = 200  # XPPAUT's lines and formulas have a fixed size, so longer ones are split up
_MAX_PARAMETERS = 290
_RESERVED = {
    *FUNCTIONS,
    *UNSUPPORTED,
    *"t pi ln heav flr erfc then else delay start end set hom_bcs nxxqq int".split(),
    *(f"arg{k}" for k in range(1, 21)),
}
_SPELLINGS = {"log": "ln", "heaviside": "heav", "floor": "flr", "and": "&", "or": "|"}
_LEVELS = {"+": 1, "-": 1, "*": 2, "/": 2}


class _Writer:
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
        level = _LEVELS.get(op, 3)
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
            if text not in self._hoisted:
                self._hoisted[text] = self._fresh("part")
            return self._hoisted[text]
        return f"({text})" if op in _LEVELS and level < at_least else text


def _comment(text: str) -> str:
    """One line of ASCII. A closing backslash would swallow the next line."""
    return "# " + " ".join(text.replace("\\", " ").split()).encode("ascii", "replace").decode()[:200]


def ode_text(model: Model) -> str:
    """The file starts from the model's defaults."""
    if len(model.parameters) > _MAX_PARAMETERS:
        raise ModelError(
            f"XPPAUT takes about {_MAX_PARAMETERS} parameters, and this model has {len(model.parameters)}."
        )
    writer, params = _Writer([*model.state_names, *model.parameter_names, *model.aux]), model.parameter_values()
    spelled = writer.names
    formulas = [
        f"{spelled[name]}'={writer.text(rate)}" for name, rate in zip(model.state_names, model.equations, strict=True)
    ]
    formulas += [f"aux {spelled[name]}={writer.text(expr)}" for name, expr in model.aux.items()]
    lines = [_comment(model.title), *([_comment(model.citation)] if model.citation else [])]
    lines += [_comment(f"{name} is called {new} here") for name, new in spelled.items() if new != name]
    lines += [f"par {spelled[name]}={number_text(value)}" for name, value in params.items()]
    lines += writer.fixed + formulas
    for state in model.states:
        name, start = spelled[state.name], number_text(state.initial)
        if model.lags and state.history is None:
            lines.append(f"{name}(0)={start}")  # `init` would leave the past at 0
            continue
        if model.lags and state.history is not None:
            lines.append(f"{name}(0)={writer.text(state.history, split=False)}")
        lines.append(f"init {name}={start}")
    sets = []
    for number, preset in enumerate(model.presets):
        values = {**preset.params, **preset.initial}
        changes = ",".join(f"{spelled[name]}={number_text(value)}" for name, value in values.items())
        if len(changes) < 800 and not model.lags:  # a set cannot change the past
            label = re.sub(r"[^A-Za-z0-9]", "_", preset.name)[:30] or f"set{number}"
            sets.append(f"# set {label} {{{changes},total={number_text(preset.t_end)}}}")
    if sets:  # with any set in force, `xppaut -silent` would run the sets instead of the values above
        lines += ["# Presets: uncomment one to find it under File, Get par set.", *sets]
    return "\n".join([*lines, *_options(model, params), "done"]) + "\n"


def _options(model: Model, params: dict[str, float]) -> list[str]:
    """XPPAUT reads a delay from its stored steps, so a delay model gets fixed steps, and many."""
    steps = 200_000 if model.lags else 4000
    step = 10.0 ** math.floor(math.log10(model.t_end / steps) + 0.5)
    options = [f"@ total={number_text(model.t_end)},dt={number_text(step)},bounds=1e100,maxstor=100000"]
    if not model.lags:
        return [*options, "@ meth=83dp,toler=1e-11,atoler=1e-100"]
    longest = max(float(evaluate(delay, params)) for delay in (*model.delays, ZERO))
    return [*options, f"@ meth=rungekutta,nout=50,delay={number_text(2 * longest + 1)}"]
