"""Which state, or which total of states, each column of counts measures."""

import re
from collections.abc import Mapping

from ...model.files.tables import label_key
from ...model.formulas.tokens import canonical_name
from ...model.model import Model

Target = tuple[str, ...]
"""The states whose sum a column measures."""

_FILLER = {"patch", "in", "of", "the", "total", "count", "counts", "density", "abundance", "number", "population"}


def totals(model: Model) -> dict[str, Target]:
    """Each species over all its patches, and all states together."""
    members = {
        species: tuple(s.name for s in model.states if (s.species or s.name) == species) for species in model.species
    }
    found = {f"{species}, total": states for species, states in members.items() if len(states) > 1}
    if len(model.species) > 1:
        found["all together"] = model.state_names
    return found


def _words(label: str) -> frozenset[str]:
    """What is left of a heading without its units, its filling words, its plurals and its order."""
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"\(.*?\)|\[.*?\]", " ", label).lower())
    return frozenset(word.removesuffix("s") if len(word) > 3 else word for word in words if word not in _FILLER)


def _spellings(model: Model) -> list[tuple[str, Target]]:
    spellings: list[tuple[str, Target]] = [(label, states) for label, states in totals(model).items()]
    for state in model.states:
        place = str(state.patch or "")
        spellings += [(text, (state.name,)) for text in (state.name, state.meaning, f"{state.species} {place}") if text]
        if sum(other.species == state.species for other in model.states) == 1:
            spellings.append((state.species, (state.name,)))
    return spellings


def target_of(model: Model, heading: str) -> Target | None:
    """By a state's name, a sum such as N1+N2, a species with or without its patch, or a state's meaning.

    A heading that fits two targets gets none.

    >>> import patchdash
    >>> model = patchdash.load_model("feng")
    >>> [target_of(model, heading) for heading in ("n1", "Predators (patch 2)", "prey", "rain")]
    [('N1',), ('P2',), ('N1', 'N2'), None]
    """
    parts = tuple(canonical_name(part.strip()) for part in heading.partition(" (")[0].split("+"))
    if set(parts) <= set(model.state_names) and len(set(parts)) == len(parts):
        return parts
    if heading.strip().lower() == "total":
        return model.state_names
    spellings = _spellings(model)
    with_brackets = re.sub(r"[()\[\]]", " ", heading)
    for key, text in ((label_key, heading), (_words, with_brackets), (_words, heading)):
        fitting = {target for spelling, target in spellings if key(text) and key(spelling) == key(text)}
        if len(fitting) == 1:
            return fitting.pop()
    return None


def match_columns(model: Model, columns: tuple[str, ...]) -> Mapping[str, Target]:
    """The columns whose heading says what they measure."""
    targets = {column: target_of(model, column) for column in columns}
    return {column: target for column, target in targets.items() if target}
