"""A network as it was read from a table, and how to tell the user what was understood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..errors import LineError, ModelError, counted, quoted
from ..files.tables import Table, is_missing, is_number
from .layouts import MAX_PATCH_NAME, MAX_PATCHES, Edges

_NAMES_SHOWN = 12
_TRUTH = {"true": 1.0, "false": 0.0}


class AmbiguousTableError(ModelError):
    """A table that can be read in several ways. `choices` has a description of each, by its key."""

    def __init__(self, choices: Mapping[str, str]) -> None:
        super().__init__(choices)
        self.choices = dict(choices)

    def __str__(self) -> str:
        ways = "; ".join(f"{key!r} for {form}" for key, form in self.choices.items())
        return f"This table can be read in more than one way. Choose with read_as (--read-as in a command): {ways}."


@dataclass(frozen=True)
class Connectivity:
    """Patches and the links between them. `names[0]` is patch 1."""

    names: tuple[str, ...]
    edges: Edges
    form: str  # such as "a matrix whose row is the source"
    remarks: tuple[str, ...] = ()  # sentences on whatever was left out or filled in
    tidy: bool = True  # False if the table has oddities that speak against this reading

    def __post_init__(self) -> None:
        if not 1 <= len(self.names) <= MAX_PATCHES:
            raise ModelError(f"A network may have 1 to {MAX_PATCHES} patches, and this file has {len(self.names)}.")

    @property
    def own_names(self) -> tuple[str, ...]:
        """The names, or none if they are only the patches' numbers."""
        if all(name == str(number) for number, name in enumerate(self.names, 1)):
            return ()
        return tuple(name[:MAX_PATCH_NAME] for name in self.names)

    @property
    def reading(self) -> str:
        """How the table was read, in a few sentences."""
        pairs = {frozenset(pair) for pair in self.edges}
        sizes = f"{counted(len(self.names), 'patch', 'patches')} and {counted(len(pairs), 'link', 'links')}"
        sentences = [f"Read as {self.form}: {sizes}.", *self.remarks]
        if any((target, source) not in self.edges for source, target in self.edges):
            sentences.append("A link given in one direction serves both, unless the rule is one-way.")
        if self.own_names:
            numbered = [f"{quoted(name, 20)} is patch {number}" for number, name in enumerate(self.names, 1)]
            more = ", and so on" if len(numbered) > _NAMES_SHOWN else ""
            sentences.append(", ".join(numbered[:_NAMES_SHOWN]) + f"{more}.")
        return " ".join(sentences)


def is_truth(cell: str) -> bool:
    """Whether the cell is TRUE or FALSE, which count as the weights 1 and 0."""
    return cell.lower() in _TRUTH


def is_word(cell: str) -> bool:
    """Whether the cell could not be a weight, nor stand for a missing one."""
    return not (is_number(cell) or is_missing(cell) or is_truth(cell))


def read_weight(table: Table, cell: str, line: int) -> float:
    """A cell as the weight of a link."""
    weight = _TRUTH[cell.lower()] if is_truth(cell) else table.number(cell, line)
    if weight < 0:
        raise LineError(f"A weight cannot be negative, and {quoted(cell)} is.", line)
    return weight


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …, as pandas and R number rows and columns."""
    return any(list(cells) == [str(first + k) for k in range(len(cells))] for first in (0, 1))
