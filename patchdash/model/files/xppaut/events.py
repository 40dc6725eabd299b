"""XPPAUT's `global` lines, to and from events.

XPPAUT knows only crossings, so a time is written as a condition on `t`. Its assignments act one after another, but
fixed quantities and parameters keep the values that they had before the jump.
"""

import re
from collections.abc import Callable, Collection, Mapping

from ...errors import ModelError
from ...formulas.expression import TIME, ZERO, Apply, Expr, Name, Number, apply, leaves, names, substitute
from ...parts import Event
from .formula import remainder

_GLOBAL = re.compile(r"\s*([-+]?[01])\s+(?:\{([^{}]+)\}|([^{}]+))\s*\{([^{}]*)\}\s*;?\s*")
NUDGE = "nudge_"  # the name of a small number, in the files that we write
_SOLVER_COMMANDS = ("out_put", "arret", "no_interp")


def split_global(text: str) -> tuple[int, str, list[tuple[str, str]]]:
    """The sign, the condition and the assignments of `1 x-2 {x=0;y=y+1}`."""
    match = _GLOBAL.fullmatch(" ".join(text.split()))
    assignments = [part.partition("=") for part in match[4].split(";") if part.strip()] if match else []
    if not match or not assignments or not all(equals for _, equals, _ in assignments):
        raise ModelError("Write an event as global 1 x-2 {x=0;y=y+1}, with the sign 1, -1 or 0.")
    for name, _, _ in assignments:
        if name.strip().lower() in _SOLVER_COMMANDS:
            raise ModelError(f"{name.strip()} (a command to XPPAUT's solver) is not supported.")
    return int(match[1]), match[2] or match[3], [(name.strip(), value) for name, _, value in assignments]


def _renamed(text: str, new_names: Mapping[str, str]) -> str:
    return re.sub(r"(?<![\w.])[A-Za-z_]\w*", lambda word: new_names.get(word[0], word[0]), text)


def simultaneous_changes(
    assignments: list[tuple[str, str]], states: Collection[str], parse: Callable[[str], Expr]
) -> tuple[tuple[str, Expr], ...]:
    """Each new value in terms of the values before the jump."""
    changes: dict[str, Expr] = {}
    for name, text in assignments:
        # A state that is already changed is marked in the text, so that one inside a fixed quantity is not.
        marks = {state: f"new__{k}" for k, state in enumerate(changes) if state in states}
        marked = _renamed(text, marks)
        changes[name] = substitute(parse(marked), {mark: changes[state] for state, mark in marks.items()})
    return tuple(changes.items())


def _operands(expr: Expr, op: str) -> tuple[Expr, ...]:
    return expr.args if isinstance(expr, Apply) and expr.op == op else ()


def _moment(condition: Expr, constants: Collection[str]) -> Expr | None:
    """`c` if the condition is `t - c`."""
    if condition == TIME:
        return ZERO
    match _operands(condition, "-"):
        case (left, right) if left == TIME and set(names(right)) <= set(constants):
            return right
    return None


def _periodic_condition(first: Expr, period: Expr) -> Expr:
    """A sawtooth that rises through zero at `first` and after every period, held below zero before that."""
    since, half = apply("-", TIME, first), apply("/", period, Number(2.0))
    return apply("min", since, apply("-", remainder([apply("+", since, half), period]), half))


def periodic_condition_text(first: str, period: str) -> str:
    """`_periodic_condition` in XPPAUT's words. Each argument must be an operand, in brackets if need be."""
    return f"min(t-{first},mod(t-{first}+{period}/2,{period})-{period}/2)"


def _schedule(condition: Expr, constants: Collection[str]) -> tuple[Expr, Expr | None] | None:
    """The first time and any period, if the condition rises through zero by the clock alone, in a known way."""
    if (moment := _moment(condition, constants)) is not None:
        return moment, None
    match _operands(condition, "min"):
        case (since, Apply(op="-", args=(_, Apply(op="/", args=(period, _))))):
            first = _moment(since, constants)
            if first is not None and condition == _periodic_condition(first, period):
                return (first, period) if set(names(period)) <= set(constants) else None
    match _operands(condition, "-"):
        case (Apply(op="mod", args=(clock, Number() as period)), Number() as phase):
            if clock == TIME and 0 < phase.value < period.value:
                return phase, period
    return None


def event_from_global(
    sign: int, condition: Expr, changes: tuple[tuple[str, Expr], ...], constants: Collection[str], was_nudged: bool
) -> Event | None:
    """The event, or None for one that XPPAUT never carries out, since its time is not after the start."""
    schedule = _schedule(condition, constants)
    if sign == 0 and (schedule is None or schedule[1] is not None):
        raise ModelError(
            "global 0 on anything but a time is not supported: XPPAUT acts only if a step lands exactly on zero. "
            "Give the sign 1 for a rising crossing, or -1 for a falling one."
        )
    if schedule is None or sign == -1:
        return Event(changes, condition=condition, direction=sign)
    first, period = schedule
    if isinstance(first, Number) and (first.value < 0 or (first.value == 0 and sign == 1 and not was_nudged)):
        return None if period is None else Event(changes, condition=condition, direction=sign)
    return Event(changes, times=(first,), period=period)


def nudged(time: str) -> str:
    """A moment just off `time`, and after the start. XPPAUT misses a crossing on which a step lands exactly."""
    return f"max({time}-{NUDGE},{NUDGE})"


def without_nudges(condition: str) -> str:
    """The reverse of `nudged`, so that a file of ours reads back with its exact times."""
    return re.sub(rf"t-max\((.*?)-{NUDGE},{NUDGE}\)", r"t-\1", condition)


def sequential_changes(event: Event) -> list[tuple[str, Expr, bool]]:
    """The changes in an order in which none reads a state that is already changed.

    Where there is no such order, as in a swap, a change is flagged: it must be computed beforehand.
    """
    waiting, ordered, beforehand = dict(event.changes), [], []

    def is_read(name: str) -> bool:
        return any(Name(name) in leaves(value) for other, value in waiting.items() if other != name)

    while waiting:
        name = next((name for name in waiting if not is_read(name)), None)
        if name is None:
            beforehand.append((*waiting.popitem(), True))
        else:
            ordered.append((name, waiting.pop(name), False))
    return ordered + beforehand
