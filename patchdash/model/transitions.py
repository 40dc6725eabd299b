"""The births, deaths and moves of individuals, whose mean effect is a model's equations.

Equations do not fix them: `(b - d)*N` and `r*N` have the same mean and different risks. So a model may state its own.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .caches import model_cache
from .errors import ModelError, ParseError, quoted
from .events import split_sentence
from .formulas.evaluate import evaluate
from .formulas.expression import Delayed, Expr, Name, apply, rewrite
from .formulas.printing import to_text
from .formulas.products import Term, multiplied_out
from .formulas.scope import Scope
from .model import MAX_SIZE, MAX_TRANSITIONS, Model, State, Transition
from .numbers import number_text

_TRIAL_POINTS = 24
_ROUNDING = 1e-9  # as a share of all the rates that act on a state


@dataclass
class _Share:
    """What is left of one term of one equation, as moves are taken from it."""

    state: State
    term: Term
    left: float


@dataclass(frozen=True)
class Move:
    """A term that the state `source` loses and the state `target` gains."""

    source: str
    target: str
    term: Term


def _may_split(loss: _Share, gain: _Share, states: set[Name]) -> bool:
    """Whether unequal amounts of a term are still one process, as in `m*(x1 - 2*x2 + x3)` and not in `0.5*a*N*P`."""
    if loss.state.species and loss.state.species == gain.state.species:
        return True
    has_parameter = bool(loss.term.leaves - states)
    return has_parameter and loss.term.leaves & states == {Name(loss.state.name)}


def _pair_off(shares: list[_Share], states: set[Name]) -> list[Move]:
    """Match the losses and gains of one product: first equal amounts, and then parts."""
    losses = [share for share in shares if share.term.coefficient < 0]
    losers = {share.state.name for share in losses}
    gains = [share for share in shares if share.term.coefficient > 0 and share.state.name not in losers]
    balanced = math.isclose(sum(share.left for share in losses), sum(share.left for share in gains))
    if len(losses) * len(gains) > MAX_TRANSITIONS:
        return []
    moves = []
    for whole in (True, False):
        for loss in losses:
            for gain in gains:
                fits = math.isclose(loss.left, gain.left) if whole else balanced or _may_split(loss, gain, states)
                amount = min(loss.left, gain.left)
                if fits and amount > 0:
                    moves.append(Move(loss.state.name, gain.state.name, loss.term.scaled(amount)))
                    for share in (loss, gain):
                        share.left = 0.0 if math.isclose(share.left, amount) else share.left - amount
    return moves


def moves_and_rest(states: Sequence[State], equations: Sequence[Expr]) -> tuple[list[Move], list[tuple[str, Term]]]:
    """The terms that pass from one state to another, and each remaining term with its state."""
    shares = [
        _Share(state, term, abs(term.coefficient))
        for state, equation in zip(states, equations, strict=True)
        for term in multiplied_out(equation)
    ]
    alike = defaultdict(list)
    for share in shares:
        alike[share.term.key].append(share)
    names = {Name(state.name) for state in states}
    moves = [move for group in alike.values() for move in _pair_off(group, names)]
    rest = [(s.state.name, s.term.scaled(math.copysign(s.left, s.term.coefficient))) for s in shares if s.left]
    return moves, rest


def _is_toll(term: Term, move: Move, states: set[Name]) -> bool:
    """Whether `term` is a constant share of `move`, as `eps*m*N1` is of `m*N1`."""
    extra = list(term.factors)
    for factor in move.term.factors:
        if factor not in extra:
            return False
        extra.remove(factor)
    is_constant = Term(1.0, tuple(extra)).leaves.isdisjoint(states)
    return is_constant and term.key[1] == move.term.key[1] and not term.is_multiple_of(move.target)


def derived_transitions(model: Model) -> tuple[Transition, ...]:
    """Multiply out each equation: a positive term is a gain, a negative one a loss, and a matched pair a move."""
    terms = [term for equation in model.equations for term in multiplied_out(equation)]
    if len(terms) > 2 * MAX_TRANSITIONS or sum(term.size for term in terms) > 2 * MAX_SIZE:
        raise ModelError("Multiplied out, the equations have too many terms. State the model's transitions.")
    moves, rest = moves_and_rest(model.states, model.equations)
    states = set(map(Name, model.state_names))
    rates = [move.term.magnitude for move in moves]
    arriving = defaultdict(list)
    for k, move in enumerate(moves):
        arriving[move.target].append(k)
    found = []
    for name, term in rest:
        tolled = [k for k in arriving[name] if term.coefficient < 0 and _is_toll(term, moves[k], states)]
        if tolled:  # in (1 - eps)*m*N1 it is the migrants who die, not the residents
            rates[tolled[0]] = apply("-", rates[tolled[0]], term.magnitude)
            source = moves[tolled[0]].source
            found.append(Transition(term.magnitude, ((source, -1),), f"{source} loses one on the way to {name}"))
        elif term.coefficient > 0:
            found.append(Transition(term.magnitude, ((name, 1),), f"{name} gains one"))
        else:
            found.append(Transition(term.magnitude, ((name, -1),), f"{name} loses one"))
    for move, rate in zip(moves, rates, strict=True):
        meaning = f"one passes from {move.source} to {move.target}"
        found.append(Transition(rate, ((move.source, -1), (move.target, 1)), meaning))
    return tuple(found)


@model_cache
def transitions_of(model: Model) -> tuple[Transition, ...]:
    """The model's own transitions, or else those derived from its equations. Their mean has been checked.

    A derived rate can be negative, as with a negative parameter or a cosine. To keep the mean, such a transition
    must then run backwards.

    >>> import patchdash
    >>> model = patchdash.define_model({"x": "-m*x", "y": "m*x - d*y"}, {"m": 1, "d": 2})
    >>> [transition_text(each) for each in transitions_of(model)]
    ['d*y: y -= 1', 'm*x: x -= 1, y += 1']
    """
    transitions = model.transitions or derived_transitions(model)
    check_mean(model, transitions)
    return transitions


def _trial_values(model: Model) -> dict[str, np.ndarray]:
    """Points about the defaults. No value is 0 or equal to another, since either could hide a wrong term."""
    generator = np.random.default_rng(0)
    values = {"t": generator.uniform(0, model.t_end, _TRIAL_POINTS)}
    for parameter in model.parameters:
        values[parameter.name] = (parameter.default or 0.5) * generator.uniform(0.5, 1, _TRIAL_POINTS)
    for state in model.states:
        values[state.name] = (state.initial or 1.0) * 10 ** generator.uniform(-2, 2, _TRIAL_POINTS)
    for k, lag in enumerate(model.lags):
        values[f"past {k}"] = generator.permutation(values[lag.state]) * generator.uniform(0.5, 1, _TRIAL_POINTS)
    return values


def check_mean(model: Model, transitions: Sequence[Transition]) -> None:
    """Refuse transitions whose rates times their changes do not add up to the equations, at seeded trial points."""
    values = _trial_values(model)
    pasts: dict[Expr, Expr] = {lag: Name(f"past {k}") for k, lag in enumerate(model.lags)}

    def value(expr: Expr) -> np.ndarray:
        if pasts:
            expr = rewrite(expr, lambda node: pasts.get(node) if isinstance(node, Delayed) else None)
        return np.broadcast_to(evaluate(expr, values), _TRIAL_POINTS)

    means = {name: np.zeros(_TRIAL_POINTS) for name in model.state_names}
    traffic = {name: np.zeros(_TRIAL_POINTS) for name in model.state_names}
    with np.errstate(all="ignore"):
        for transition in transitions:
            rate = value(transition.rate)
            for name, count in transition.changes:
                means[name] += count * rate
                traffic[name] += np.abs(count * rate)
        for name, equation in zip(model.state_names, model.equations, strict=True):
            wanted = value(equation)
            agrees = np.abs(means[name] - wanted) <= _ROUNDING * traffic[name]
            wrong = np.isfinite(wanted) & ~agrees & ~np.isinf(traffic[name])
            if wrong.any():
                got, given = (number_text(float(f"{each[wrong.argmax()]:.6g}")) for each in (means[name], wanted))
                raise ModelError(
                    f"On average the transitions must give the equation of {name}, but where that is {given} "
                    f"they give {got}. List every birth, death and move, or none."
                )


def parse_transition(text: str, scope: Scope, meaning: str = "") -> Transition:
    """From a sentence such as `m*N1: N1 -= 1, N2 += 1`."""
    rate, assignments = split_sentence(text)
    changes = []
    for name, operator, value in assignments:
        match = re.fullmatch(r"\s*([0-9]{1,6})\s*", value)
        if operator not in ("+", "-") or not match:
            cause = f"Write a whole number of individuals, as {name} += 1 or {name} -= 1, not {quoted(value.strip())}."
            raise ParseError(cause, len(value) - len(value.lstrip()) + 1)
        changes.append((name, int(operator + match[1])))
    return Transition(scope.parse(rate), tuple(changes), meaning)


def transition_text(transition: Transition) -> str:
    """The sentence that `parse_transition` reads."""
    changes = (f"{name} {'+' if count > 0 else '-'}= {abs(count)}" for name, count in transition.changes)
    return f"{to_text(transition.rate)}: {', '.join(changes)}"
