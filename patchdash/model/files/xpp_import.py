"""Read XPPAUT's .ode files: plain differential and delay equations. Anything else is refused by name and line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..define import plain_parameter, with_inferred_patches
from ..errors import HelperError, LineError, ModelError, ParseError, quoted, unknown
from ..formulas.expression import TIME, Expr, Number, leaves
from ..formulas.scope import Scope, read_heading
from ..model import MAX_STATES, Model, Preset, State, check_delays, require_known
from ..numbers import read_number
from .toml_fields import read_time_span
from .xpp_formula import XppParser, respelled

_NAME = r"([A-Za-z_]\w*)"
_LEADING_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# XPPAUT knows a keyword by its first letters.
_READ = {"p": "par", "i": "init", "n": "number", "a": "aux", "se": "set", "on": "only", "b": "bdry"}
_REFUSED = {
    "g": "global (events)",
    "m": "markov (Markov chains)",
    "w": "wiener (noise)",
    "t": "table (tabulated functions)",
    "v": "volterra (integral equations)",
    "sp": "special (network sums)",
    "so": "solve (algebraic equations)",
    "e": "export (compiled C code)",
    "op": "option (a file of options)",
}
_CONSTRUCTS = {
    r"^%|\[[^]]*\.\.": "An array, [i..j],",
    r"\bint\s*[{[]": "An integral, int{…},",
    r"^\w+\(t\+1\)": "A difference equation, x(t+1),",
    r"^0\s*=": "An algebraic equation, 0 = …,",
}


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Up to `done`, with lines that end in a backslash joined."""
    pending, first = "", 1
    for number, raw in enumerate(re.split(r"\r\n?|\n", text), 1):
        first = first if pending else number
        if re.match(r"#include\b", raw):
            raise LineError("#include (another file) is not supported.", number)
        line = pending + raw.partition("#")[0].rstrip() * (not raw.lstrip().startswith('"'))
        pending = line[:-1] if line.endswith("\\") else ""
        if re.fullmatch(r"d\w*|done\s[^=]*", line.strip(), re.IGNORECASE):
            return
        if line.strip() and not pending:
            yield first, line
    if pending:
        yield first, pending


def _pairs(text: str) -> list[tuple[str, str]]:
    items = re.sub(r" ?= ?", "=", " ".join(text.split())).replace(",", " ").split()
    pairs = [(name, value if equals else "0") for name, equals, value in (item.partition("=") for item in items)]
    for name, _ in pairs:
        if not re.fullmatch(_NAME, name):
            raise ModelError(f"Expected name=value, not {quoted(name)}. Decimals need a point.")
    return pairs


def _value(name: str, text: str) -> float:
    if not _LEADING_NUMBER.fullmatch(text := text.strip()):
        raise ModelError(f"{name} needs a plain number, not {quoted(text)}: XPPAUT does not evaluate formulas here.")
    return read_number(text)


Formula = tuple[str, int, int]
"""The text, its line, and the number of characters before it."""


class _Reader:
    def __init__(self, text: str) -> None:
        self.note = ""
        self.spellings: dict[str, str] = {}
        self.rates: dict[str, Formula] = {}
        self.helpers: dict[str, tuple[str, Formula]] = {}
        self.aux: dict[str, Formula] = {}
        self.params: dict[str, float] = {}
        self.starts: list[tuple[str, Formula, bool]] = []  # the flag is set for x(0)=…
        self.sets: dict[str, tuple[list[tuple[str, str]], int]] = {}
        self.options: dict[str, tuple[str, int]] = {}
        for number, line in _lines(text):
            with self.at(("", number, 0)):
                self._read(line, number)

    @contextmanager
    def at(self, formula: Formula) -> Iterator[None]:
        try:
            yield
        except HelperError as error:
            _, line, offset = self.helpers[error.helper][1]
            raise LineError(error.fault.cause, line, offset + error.fault.column) from None
        except ParseError as error:
            raise LineError(error.cause, formula[1], formula[2] + error.column) from None
        except ModelError as error:
            raise LineError(str(error), formula[1]) from None

    def _declare(self, name: str) -> str:
        if name.lower() in self.spellings or name.lower() in ("t", "pi"):
            raise ModelError(f"{name} is already taken; XPPAUT's names ignore case.")
        self.spellings[name.lower()] = name
        return name

    def _read(self, line: str, number: int) -> None:
        if line.lstrip().startswith("@"):
            self.options |= {name.lower(): (value, number) for name, value in _pairs(line.lstrip()[1:])}
            return
        command = re.match(r"\s*([A-Za-z]\w*)\s+(?=[^=\s(/'])", line)
        word = command[1].lower() if command else ""
        if construct := _REFUSED.get(word[:2]) or _REFUSED.get(word[:1]):
            raise ModelError(f"{construct} is not supported.")
        for pattern, construct in _CONSTRUCTS.items():
            if re.search(pattern, line.strip().replace("[[", ""), re.IGNORECASE):
                raise ModelError(f"{construct} is not supported.")
        if command:
            self._command(_READ.get(word[:2]) or _READ.get(word[:1], word), line, command.end(), number)
            return
        left, equals, right = line.partition("=")
        heading, formula = "".join(left.split()), (right, number, len(left) + 1)
        if not equals:
            raise ModelError(f"{quoted(line.strip())} is neither an equation nor a declaration.")
        if match := re.fullmatch(rf"{_NAME}'|d{_NAME}/dt", heading, re.IGNORECASE):
            self.rates[self._declare(match[1] or match[2])] = formula
        elif match := re.fullmatch(rf"{_NAME}\(0\)", heading):
            self.starts.append((match[1], formula, True))
        else:
            self.helpers[self._declare(read_heading(heading.lstrip("!"))[0])] = heading.lstrip("!"), formula

    def _command(self, kind: str, line: str, start: int, number: int) -> None:
        rest = line[start:]
        if kind == "par":
            self.params |= {self._declare(name): _value(name, value) for name, value in _pairs(rest)}
        elif kind == "number":
            for name, value in _pairs(rest):
                self.helpers[self._declare(name)] = name, (repr(_value(name, value)), number, 0)
        elif kind == "init":
            self.starts += [(name, (value, number, 0), False) for name, value in _pairs(rest)]
        elif kind == "aux" and "=" in rest:
            name, _, text = rest.partition("=")
            self.aux[name.strip()] = text, number, start + len(name) + 1
        elif kind == "set" and (match := re.fullmatch(r"([^{]+)\{(.*)\}", rest)):
            self.sets[match[1].strip()] = _pairs(match[2]), number
        elif kind == "bdry":
            self.note = " Its boundary conditions play no part in a run from a given start."
        elif kind != "only":
            raise ModelError(f"{quoted(line.strip())} is neither an equation nor a declaration.")

    def option(self, name: str, default: str = "") -> tuple[str, int]:
        """XPPAUT knows an option by how it begins."""
        return next((found for key, found in reversed(self.options.items()) if key.startswith(name)), (default, 1))

    def check_options(self, model: Model) -> None:
        method, step, start = self.option("meth"), self.option("dt", "1"), self.option("t0", "0")
        uses_time = not model.autonomous or bool(model.lags) or any(TIME in leaves(expr) for expr in model.aux.values())
        for (_, line), refused, what in (
            (method, method[0][:1].lower() == "d", "meth=discrete (a map)"),
            (method, method[0][:1].lower() == "v", "meth=volterra (integral equations)"),
            (self.option("fold"), "fold" in self.options, "fold (states on a circle)"),
            (step, step[0].startswith("-") and "dt" in self.options, "A negative dt (time running backwards)"),
            (start, uses_time and start[0].strip("+-0.") != "", "A start at t0 ≠ 0, where time matters,"),
        ):
            if refused:
                raise LineError(f"{what} is not supported.", line)


def model_from_ode(text: str, model_id: str = "custom") -> Model:
    """Every state is signed, since XPPAUT knows no densities."""
    reader = _Reader(text)
    if not reader.rates:
        raise LineError("The file has no differential equation, such as x'=-x.", 1)
    spellings = reader.spellings
    definitions = {
        respelled(heading, spellings): respelled(body[0], spellings) for heading, body in reader.helpers.values()
    }
    scope = Scope(reader.rates, definitions, XppParser)
    constants = {*reader.params, "t"}

    def parsed(formula: Formula, known: set[str], place: str, *, delays: bool = True) -> Expr:
        with reader.at(formula):
            expr = scope.parse(respelled(formula[0], spellings))
            require_known(expr, known, place, delays=delays)
            check_delays(expr, reader.rates)
            return expr

    everything = {*constants, *reader.rates}
    aux: dict[str, Expr] = {}
    for name, formula in reader.aux.items():
        if len(aux) == MAX_STATES:
            raise LineError(f"A model may have at most {MAX_STATES} auxiliary quantities.", formula[1])
        name = re.sub(r"[^A-Za-z0-9_]", "_", name)[:36]
        while name in aux or name in everything or not name.isidentifier():
            name = f"aux_{name}"
        aux[name] = parsed(formula, everything, "This formula")
    model = Model(
        states=with_inferred_patches([State(name, 0.0, signed=True) for name in reader.rates]),
        parameters=tuple(plain_parameter(name, value) for name, value in reader.params.items()),
        equations=tuple(
            parsed(formula, everything, f"The equation of {name}") for name, formula in reader.rates.items()
        ),
        id=model_id,
        title=model_id,
        summary="From an XPPAUT file." + reader.note,
        aux=aux,
    )
    reader.check_options(model)

    # Unless x(0)=… gives a past, XPPAUT's is 0, whatever `init` says.
    delayed = {lag.state for lag in model.lags}
    states = {s.name: replace(s, history=Number(0.0) if s.name in delayed else None) for s in model.states}
    for typed, formula, is_history in reader.starts:
        if (name := spellings.get(typed.lower(), typed)) not in states:
            if name in reader.helpers:  # XPPAUT lets a fixed quantity have a start, and ignores it
                continue
            raise LineError(str(unknown("state", typed, states)), formula[1])
        value = formula[0]
        if is_history and model.lags:
            history = parsed(formula, constants, f"The history of {name}", delays=False)
            leading = _LEADING_NUMBER.match("".join(value.split()))  # of a formula, only this sets the start
            states[name], value = replace(states[name], history=history), leading[0] if leading else "0"
        with reader.at(formula):
            states[name] = replace(states[name], initial=_value(name, value))
    given = {spellings[typed.lower()] for typed, _, is_history in reader.starts if is_history}
    for name, state in states.items():
        if name in given and state.history == Number(state.initial) and not reader.sets:
            states[name] = replace(state, history=None)  # so that it follows the start when that is changed
    total, line = reader.option("total", "20")
    with reader.at(("", line, 0)):
        model = replace(model, states=tuple(states.values()), t_end=read_time_span(total))
    return replace(model, presets=_presets(reader, model))


def _presets(reader: _Reader, model: Model) -> tuple[Preset, ...]:
    presets = {
        "default": Preset("default", "As in the file", model.parameter_values(), model.initial_values(), model.t_end)
    }
    for name, (pairs, line) in reader.sets.items():
        with reader.at(("", line, 0)):
            texts = {reader.spellings.get(key.lower(), key.lower()): value for key, value in pairs}
            params = {key: _value(key, texts[key]) for key in model.parameter_names if key in texts}
            initial = {key: _value(key, texts[key]) for key in model.state_names if key in texts}
            span = read_time_span(texts["total"]) if "total" in texts and "total" not in params else model.t_end
            presets[name] = Preset(name, name, model.parameter_values(params), model.initial_values(initial), span)
    return tuple(presets.values()) if reader.sets else ()
