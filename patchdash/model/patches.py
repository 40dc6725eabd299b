"""What a model's names and equations show of its patches, where its author has not said."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from .caches import model_cache
from .formulas.calculus import negate
from .formulas.expression import Delayed, Expr, Name, leaves, rewrite, size, undelayed
from .formulas.products import Term, multiplied_out, total
from .model import MAX_STATES, Flow, Model, State
from .transitions import moves_and_rest

MAX_FLOWS = 120  # more arrows than this could not be told apart
# In terms and operations, once multiplied out. A larger model was written by a program, and has regular names.
_MAX_STUDIED_SIZE = 20_000
_MAX_ROLE_WORK = 100_000  # the same, counted once for each name in a term


def _is_small(equations: Sequence[Expr]) -> bool:
    if sum(map(size, equations)) > _MAX_STUDIED_SIZE // 2:
        return False
    return sum(term.size for equation in equations for term in multiplied_out(equation)) <= _MAX_STUDIED_SIZE


def _by_names(states: Sequence[State]) -> list[State] | None:
    """Read names such as N1, P1, N2, P2 as species and patch, if every species is in every patch."""
    matches = [re.fullmatch(r"(\D+?)_?([1-9][0-9]{0,2})", state.name) for state in states]
    cells = [(match[1], int(match[2])) for match in matches if match]
    species, patches = {cell[0] for cell in cells}, {cell[1] for cell in cells}
    if len(patches) < 2 or not len(set(cells)) == len(states) == len(species) * len(patches):
        return None
    return [replace(state, species=cell[0], patch=cell[1]) for state, cell in zip(states, cells, strict=True)]


def _groups(names: Sequence[str], links: Iterable[tuple[str, str]]) -> list[list[str]]:
    """The connected sets, each in the order of `names`."""
    group_of = {name: {name} for name in names}
    for first, second in links:
        if group_of[first] is not group_of[second]:
            merged = group_of[first] | group_of[second]
            group_of.update(dict.fromkeys(merged, merged))
    ordered = {min(group_of[name]): [other for other in names if other in group_of[name]] for name in names}
    return list(ordered.values())


def _by_migration(states: Sequence[State], equations: Sequence[Expr]) -> list[State] | None:
    """Patches are equally large sets of states that only migration joins."""
    names = [state.name for state in states]
    moves, rest = moves_and_rest(states, [undelayed(equation) for equation in equations])
    routes, local = set(), list(rest)
    for move in moves:
        if move.term.is_multiple_of(move.source) and Name(move.target) not in move.term.leaves:
            routes.add((move.source, move.target))
        else:  # eating or infection
            local += [(move.source, move.term.scaled(-1)), (move.target, move.term)]
    together = []
    for name, term in local:
        read = {leaf.name for leaf in term.leaves if isinstance(leaf, Name)}.intersection(names)
        if name in read or not any((other, name) in routes for other in read):  # or else it is a toll on migrants
            together += [(name, other) for other in read]
    patches = _groups(names, together)
    growing = {name for name, term in local if term.coefficient > 0 and term.is_multiple_of(name)}
    if len(patches) < 2 or any(len(patch) != len(patches[0]) or growing.isdisjoint(patch) for patch in patches):
        return None
    if len(_groups(names, [*together, *routes])) > 1:
        return None
    migrants = [group for group in _groups(names, routes) if len(group) > 1]
    moving = {name for group in migrants for name in group}
    residents = [[name for name in patch if name not in moving] for patch in patches]
    if any(len(set(group) & set(patch)) != 1 for group in migrants for patch in patches):
        return None
    every_species = [*migrants, *zip(*residents, strict=True)]
    species = {name: "/".join(group) if len(group) == 2 else group[0] for group in every_species for name in group}
    numbers = {name: number for number, patch in enumerate(patches, 1) for name in patch}
    return [replace(state, species=species[state.name], patch=numbers[state.name]) for state in states]


def _arrivals(states: Sequence[State], equations: Sequence[Expr]) -> dict[tuple[str, str], list[Term]]:
    """By source and target, the terms of an equation that are multiples of the same species in another patch."""
    placed = {state.name: state for state in states if state.patch}
    found = defaultdict(list)
    for target, equation in zip(states, equations, strict=True):
        for term in multiplied_out(undelayed(equation)) if target.patch else ():
            if term.is_multiple_of(target.name):
                continue
            for name in sorted(leaf.name for leaf in term.leaves if isinstance(leaf, Name) and leaf.name in placed):
                source = placed[name]
                if source.species == target.species and source.patch != target.patch and term.is_multiple_of(name):
                    found[name, target.name].append(term)
                    break
    return {pair: terms for pair, terms in found.items() if any(term.coefficient > 0 for term in terms)}


def _are_species(states: Sequence[State], equations: Sequence[Expr]) -> bool:
    """Whether N1, N2, … act on each other only per head, as competitors do and patches do not."""
    if len({state.species for state in states}) > 1:
        return False
    names = {Name(state.name) for state in states}
    meetings = [
        term.is_multiple_of(state.name)
        and sum(term.is_multiple_of(name.name) for name in names if name in term.leaves) > 1
        for state, equation in zip(states, equations, strict=True)
        for term in multiplied_out(equation)
    ]
    return any(meetings) and not _arrivals(states, equations)


def with_inferred_patches(states: Sequence[State], equations: Sequence[Expr]) -> tuple[State, ...]:
    """The states with a species and a patch each, if their names or their migration terms show them.

    States are returned as they are if any already has a species or a patch.
    """
    is_valid = 2 <= len({state.name for state in states}) == len(states) <= MAX_STATES  # or else Model refuses it
    if not is_valid or any(state.species or state.patch for state in states):
        return tuple(states)
    named = _by_names(states)
    if not _is_small(equations):
        return tuple(named or states)
    if named and not _are_species(named, equations):
        return tuple(named)
    return tuple(_by_migration(states, equations) or states)


@model_cache
def flows_of(model: Model) -> tuple[Flow, ...]:
    """The model's own flows, or else the arrivals that its equations show. A rate may use `t`, but no delay.

    >>> import patchdash
    >>> model = patchdash.define_model({"N1": "N1 - m*N1", "N2": "m*N1 - N2"}, {"m": 1})
    >>> [(flow.source, flow.target) for flow in flows_of(model)]
    [('N1', 'N2')]
    """
    if model.flows or len(model.patches) < 2 or not _is_small(model.equations):
        return model.flows
    arrivals = _arrivals(model.states, model.equations)
    if len(arrivals) > MAX_FLOWS:
        return ()
    return tuple(
        Flow(*pair, total([term.magnitude if term.coefficient > 0 else negate(term.magnitude) for term in terms]))
        for pair, terms in arrivals.items()
    )


def _role(term: Term, parameter: str, home: State, states: Mapping[str, State]) -> object:
    """The part that a parameter plays in a term, with nothing left in it that names a patch."""

    def anonymous(node: Expr) -> Expr | None:
        if isinstance(node, Delayed):
            return Delayed(states[node.state].species, rewrite(node.delay, anonymous))
        if not isinstance(node, Name) or node.name == "t":
            return None
        if node.name in states:
            state = states[node.name]
            return Name(f"{state.species} {'here' if state.patch == home.patch else 'elsewhere'}")
        return Name("this one" if node.name == parameter else "another one")

    factors, divisors = (tuple(rewrite(part, anonymous) for part in parts) for parts in (term.factors, term.divisors))
    return home.species, term.coefficient > 0, Term(1.0, factors, divisors).key


def _uses(model: Model) -> dict[str, set[tuple[frozenset[int], object]]]:
    """For each parameter, the patches that each of its terms involves, with its role in that term."""
    states = {state.name: state for state in model.states}
    uses: dict[str, set[tuple[frozenset[int], object]]] = {name: set() for name in model.parameter_names}
    for state, equation in zip(model.states, model.equations, strict=True):
        for term in multiplied_out(equation):
            read = {leaf.state if isinstance(leaf, Delayed) else leaf.name for leaf in term.leaves}
            patches = frozenset(states[name].patch for name in (state.name, *read) if name in states)
            in_delays = [leaves(leaf.delay) for leaf in term.leaves if isinstance(leaf, Delayed)]
            for leaf in term.leaves.union(*in_delays):
                if isinstance(leaf, Name) and leaf.name in uses:
                    uses[leaf.name].add((patches, _role(term, leaf.name, state, states)))
    return uses


def _stem(name: str) -> str:
    return name.rstrip("0123456789_")


def _tied_by_name(model: Model) -> tuple[tuple[str, ...], ...]:
    stems = dict.fromkeys(map(_stem, model.parameter_names))
    groups = (tuple(f"{stem}{patch}" for patch in model.patches) for stem in stems)
    return tuple(group for group in groups if set(group) <= set(model.parameter_names))


@model_cache
def tied_parameters(model: Model) -> tuple[tuple[str, ...], ...]:
    """The sets of parameters that are one and the same in different patches, whatever they are called.

    >>> import patchdash
    >>> tied_parameters(patchdash.load_model("cheng"))[:2]
    (('r1', 'r2'), ('axy', 'bxy'))
    """
    if len(model.patches) < 2:
        return ()
    terms = (term for equation in model.equations for term in multiplied_out(equation))
    if not _is_small(model.equations) or sum(term.size * len(term.leaves) for term in terms) > _MAX_ROLE_WORK:
        return _tied_by_name(model)
    uses = {name: found for name, found in _uses(model).items() if found}

    def never_meet(names: list[str]) -> bool:
        """Whether each acts in places of its own."""
        places = [frozenset(uses[name]) for name in names]
        return len(set(places)) == len(places)

    same_role, same_stem = defaultdict(list), defaultdict(list)
    for name, found in uses.items():
        same_role[frozenset(role for _, role in found)].append(name)
        homes = {patch for patches, _ in found for patch in patches}
        if len(homes) == 1 and name[len(_stem(name)) :].lstrip("_") == str(*homes):  # K2, in patch 2 alone
            same_stem[_stem(name)].append(name)
    sets = list(same_stem.values())
    for names in same_role.values():
        if never_meet(names):
            sets.append(names)
        else:  # as with a and b in a*b*N, or m12 and m13
            for stem in set(map(_stem, names)):
                alike = [name for name in names if _stem(name) == stem != name]
                are_routes = all(len(name[len(stem) :].lstrip("_")) > 1 for name in alike)
                if never_meet(alike) or are_routes:
                    sets.append(alike)
    links = [(group[0], name) for group in sets for name in group]
    return tuple(tuple(group) for group in _groups(list(uses), links) if len(group) > 1)
