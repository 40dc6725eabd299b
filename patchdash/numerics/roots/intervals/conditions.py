"""The equilibrium conditions, arranged so that intervals bound them tightly.

An interval overestimates whenever a variable occurs twice, so like terms are collected and common factors taken out.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from functools import reduce

from ....model.formulas.calculus import add, divide, multiply, power
from ....model.formulas.expression import ZERO, Expr, Name, Number, apply, leaves
from ....model.formulas.terms import Expander, Monomial, Probe, Terms

_MAX_COMBINATIONS = 12


class Conditions:
    """`own[i]` vanishes where state i rests. If `per_head[i]`, it was divided by that state, which may be 0 instead.

    `implied` are sums of the equations in which a flow cancels. They hold at every equilibrium, and bound the states
    where no single equation does: what the predators lose can be no more than what the prey produce.
    """

    def __init__(self, equations: Sequence[Expr], states: Sequence[Name], params: Sequence[Name]) -> None:
        self._expander, self._states, self._probe = Expander(frozenset(params)), states, Probe({}, 0)
        self._rates = [self._without_zeros(self._expander.terms(equation)) for equation in equations]
        self.per_head = [
            all(dict(monomial).get(state, 0) > 0 for monomial in terms)
            for state, terms in zip(states, self._rates, strict=True)
        ]
        self.own = [
            self._nested(_divided(terms, state) if per_head else terms, state)
            for state, terms, per_head in zip(states, self._rates, self.per_head, strict=True)
        ]
        combinations = [*self._sums_over_patches(), *self._sums_without_a_flow()][:_MAX_COMBINATIONS]
        self.implied = [self._nested(self._combined(weights)) for weights in combinations]

    def _without_zeros(self, terms: Terms) -> Terms:
        return {monomial: coefficient for monomial, coefficient in terms.items() if self._probe.value(coefficient)}

    def _sums_over_patches(self) -> list[dict[int, Expr]]:
        """Of each group of states that feed one another in proportion to their size."""
        groups = [{k} for k in range(len(self._states))]
        for i, j in itertools.permutations(range(len(self._states)), 2):
            if frozenset({(self._states[j], 1)}) in self._rates[i]:
                joined = groups[i] | groups[j]
                groups = [joined if k in joined else group for k, group in enumerate(groups)]
        return [
            dict.fromkeys(group, Number(1.0)) for k, group in enumerate(groups) if len(group) > 1 and min(group) == k
        ]

    def _sums_without_a_flow(self) -> list[dict[int, Expr]]:
        """Of each two equations that share a term other than such a proportional one."""
        found = []
        for (i, first), (j, second) in itertools.combinations(enumerate(self._rates), 2):
            shared = [monomial for monomial in first if monomial in second and self._is_interaction(monomial)]
            if shared:
                found.append({i: second[shared[0]], j: apply("neg", first[shared[0]])})
        return found

    def _is_interaction(self, monomial: Monomial) -> bool:
        return bool(monomial) and all(monomial != {(state, 1)} for state in self._states)

    def _combined(self, weights: dict[int, Expr]) -> Terms:
        total: Terms = {}
        for k, weight in weights.items():
            for monomial, coefficient in self._rates[k].items():
                total[monomial] = add(total.get(monomial, ZERO), multiply(weight, coefficient))
        return self._without_zeros(total)

    def _nested(self, terms: Terms, first: Name | None = None) -> Expr:
        """Horner's scheme: take out the factor that most terms share, or `first` if they share it, and so on."""
        powers = {monomial: dict(monomial) for monomial in terms}
        counts = Counter(factor for each in powers.values() for factor, count in each.items() if count > 0)
        shared = sorted((factor for factor, count in counts.items() if count > 1), key=self._expander.rank)
        if not shared:
            return reduce(add, [ZERO, *(self._written(monomial, terms[monomial]) for monomial in terms)])
        factor = first if first in shared else max(shared, key=counts.__getitem__)
        inside = {monomial: terms[monomial] for monomial in terms if powers[monomial].get(factor, 0) > 0}
        outside = {monomial: terms[monomial] for monomial in terms if monomial not in inside}
        return add(
            multiply(self._expander.formula(factor), self._nested(_divided(inside, factor))), self._nested(outside)
        )

    def _written(self, monomial: Monomial, coefficient: Expr) -> Expr:
        factors = sorted(monomial, key=lambda entry: self._expander.rank(entry[0]))
        above = {self._expander.formula(factor): count for factor, count in factors if count > 0}
        result = coefficient
        for factor, count in factors:
            if count < 0:
                below = self._expander.formula(factor)
                result = multiply(result, self._share(above, power(below, Number(-count))))
        return reduce(multiply, (power(factor, Number(count)) for factor, count in above.items()), result)

    def _share(self, above: dict[Expr, int], below: Expr) -> Expr:
        """1 / `below`, with a factor from `above` that also occurs in it, as in x / (h + x), whose range is small."""
        partner = next((factor for factor in above if leaves(factor) & leaves(below) & set(self._states)), None)
        if partner is None:
            return divide(Number(1.0), below)
        return divide(power(partner, Number(above.pop(partner))), below)


def _divided(terms: Terms, factor: object) -> Terms:
    lowered = ([(key, count - (key == factor)) for key, count in monomial] for monomial in terms)
    return {frozenset(entry for entry in each if entry[1]): c for each, c in zip(lowered, terms.values(), strict=True)}
