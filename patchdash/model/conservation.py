"""Weighted sums of states that the equations never change, such as S + I + R.

The rates are multiplied out into terms, and the weights are those under which every term cancels. That is a proof, so
no total is found that is not conserved. One that holds only by some deeper identity is missed.
"""

from collections.abc import Collection
from dataclasses import dataclass

from .caches import model_cache
from .errors import ModelError
from .formulas.calculus import divide, multiply, negate, subtract
from .formulas.expression import ONE, Apply, Expr, Name, Number
from .formulas.terms import Expander, Monomial, Probe, Terms, difference
from .model import Model, Values

# Bounds the elimination, which is cubic in the worst case: rows times states.
_MAX_ENTRIES = 50_000
# With several totals, this many choices of their own states are tried for a set without negative weights.
_ORDERS = 6

_Pins = frozenset[tuple[str, Expr]]
"""Parameters that are taken to equal 0, 1 or another parameter."""


@dataclass(frozen=True)
class Total:
    """The sum of weight times state. The state numbered `own` has weight 1, and belongs to no other total."""

    weights: tuple[tuple[int, Expr], ...]  # a state's number, and its weight in numbers and parameters
    own: int


@dataclass(frozen=True, eq=False, repr=False)
class HeldModel(Model):
    """A model whose totals are drawn back to given values. At those values it is the model that it came from.

    `balance` has the same equilibria, with the equation of each total's own state replaced by that total's value.
    """

    totals: tuple[Total, ...] = ()
    balance: Model | None = None


@dataclass(frozen=True)
class _Entry:
    """A formula in the parameters, with its values at two random points, which tell if it is zero or constant."""

    expr: Expr
    a: float
    b: float

    def over(self, other: "_Entry") -> "_Entry":
        return _simplified(divide(self.expr, other.expr), self.a / other.a, self.b / other.b)

    def minus_product(self, left: "_Entry", right: "_Entry") -> "_Entry":
        expr = subtract(self.expr, multiply(left.expr, right.expr))
        return _simplified(expr, difference(self.a, left.a * right.a), difference(self.b, left.b * right.b))


_NOTHING = _Entry(Number(0.0), 0.0, 0.0)
_Row = dict[int, _Entry]


def _simplified(expr: Expr, a: float, b: float) -> _Entry:
    return _Entry(expr if difference(a, b) else Number(float(f"{a:.15g}")), a, b)


def conserved_totals(model: Model, params: Values, varying: Collection[str] = ()) -> tuple[Total, ...]:
    """The totals that are conserved at `params`, whatever the values of the parameters in `varying`."""
    if model.events:
        return ()
    # A rate may be switched off, an efficiency be 1, or births equal deaths.
    first: dict[float, str | float] = {0.0: 0.0, 1.0: 1.0}
    fixed = [name for name in model.parameter_names if name not in varying]
    return _totals_given(model, tuple([(name, first.setdefault(params[name], name)) for name in fixed]))


@model_cache
def _totals_given(model: Model, equals: tuple[tuple[str, str | float], ...]) -> tuple[Total, ...]:
    return _totals(model, frozenset((name, Name(to) if isinstance(to, str) else Number(to)) for name, to in equals))


def has_inflow(model: Model, state: int) -> bool:
    """Whether some term of this state's rate does not vanish with the state."""
    own = Name(model.state_names[state])
    return any(dict(monomial).get(own, 0) < 1 for monomial in _terms(model)[state])


@model_cache
def _terms(model: Model) -> list[Terms]:
    expander = Expander(frozenset(map(Name, model.parameter_names)))
    try:
        return [expander.terms(equation) for equation in model.equations]
    except ModelError:  # too deep to multiply out: each rate is then a term that nothing cancels
        return [{frozenset({(name, 1)}): ONE} for name in model.state_names]


def _rows(model: Model, pins: _Pins) -> list[_Row]:
    """For each term, its coefficient in the rate of each state."""
    first, second = Probe(dict(pins), 1), Probe(dict(pins), 2)
    rows: dict[Monomial, _Row] = {}
    for state, terms in enumerate(_terms(model)):
        for monomial, coefficient in terms.items():
            entry = _simplified(coefficient, first.value(coefficient), second.value(coefficient))
            if entry.a:
                rows.setdefault(monomial, {})[state] = entry
    return list(rows.values())


def _candidate_states(rows: list[_Row], count: int) -> set[int]:
    """A state with a term that no other candidate shares is in no total. In most models that rules out every state."""
    candidates = set(range(count))
    while True:
        sharing = (candidates.intersection(row) for row in rows)
        alone = {min(states) for states in sharing if len(states) == 1}
        if not alone:
            return candidates
        candidates -= alone


def _totals(model: Model, pins: _Pins) -> tuple[Total, ...]:
    rows = _rows(model, pins)
    candidates = _candidate_states(rows, len(model.states))
    rows = [{state: row[state] for state in candidates.intersection(row)} for row in rows]
    rows = [row for row in rows if row]
    if len(rows) * len(candidates) > _MAX_ENTRIES:
        return ()
    # The last states become the totals' own. Best are those that are seldom zero: fed by others, and large at first.
    order = sorted(candidates, key=lambda k: (has_inflow(model, k), abs(model.states[k].initial), -k))
    try:
        choices = []
        for turn in range(min(len(order), _ORDERS)):
            weights = _null_space(rows, order[turn:] + order[:turn])
            choices.append(weights)
            if all(entry.a > 0 for row in weights.values() for entry in row.values()):
                choices = [weights]
                break
    except (ModelError, ZeroDivisionError):  # a weight too long to write down, or beyond the range of floats
        return ()
    return tuple(
        Total(tuple((state, row[state].expr) for state in sorted(row)), own)
        for weights in choices[:1]
        for own, row in sorted(weights.items())
    )


def _null_space(rows: list[_Row], order: list[int]) -> dict[int, _Row]:
    """By Gauss-Jordan elimination of the states in `order`: the weights of a total for each state that is left."""
    waiting = [dict(row) for row in rows]
    solved: dict[int, _Row] = {}
    for state in order:
        holding = [k for k, row in enumerate(waiting) if state in row]
        if not holding:
            continue
        pivot = waiting.pop(min(holding, key=lambda k: len(waiting[k])))
        lead = pivot.pop(state)
        pivot = {other: entry.over(lead) for other, entry in pivot.items()}
        for row in (*waiting, *solved.values()):
            if state in row:
                factor = row.pop(state)
                for other, entry in pivot.items():
                    row[other] = row.get(other, _NOTHING).minus_product(factor, entry)
                    if not row[other].a:
                        del row[other]
        solved[state] = pivot
    weights = {own: {own: _Entry(ONE, 1.0, 1.0)} for own in order if own not in solved}
    for state, row in solved.items():
        for own, entry in row.items():
            weights[own][state] = _Entry(_opposite(entry.expr), -entry.a, -entry.b)
    return weights


def _opposite(expr: Expr) -> Expr:
    return expr.args[0] if isinstance(expr, Apply) and expr.op == "neg" else negate(expr)
