"""The table of equilibria, and the sentence that sums it up."""

from collections.abc import Iterable
from functools import lru_cache

from ....analysis.equilibria.find import Equilibria, Equilibrium
from ....figures.glossary import explained, term
from ....figures.markup import Child, Node, h, headed_table, panel, table_head
from ....figures.words import counted, listing, short, short_complex, symbol
from ....numerics.compile.jit import Floats
from ...state.scene import Scene
from ...typeset import math_name

_COLUMNS = 6  # of states; the download has them all
_NAMED = 3  # stable equilibria in the sentence
_MORE = h("td.value", "…")
_BADGES = {True: h("span.badge.good", "complete list"), False: h("span.badge.warning", "may be incomplete")}
_FINDING = "Finding the equilibria…"


def label(found: Equilibria, index: int) -> str:
    names = [point.name for point in found.points]
    name, unique = names[index], names.count(names[index]) == 1
    return name if name and unique else f"{name} #{index + 1}".strip()


def selection(scene: Scene) -> int | None:
    """The chosen row; by default the stable equilibrium nearest the end of the run, or else the fullest."""
    found, wanted = scene.equilibria, scene.fields.integer("eq", 0, 0, 100_000)
    if not found:
        return None
    if 1 <= wanted <= len(found):
        return wanted - 1
    second_half = scene.run.values[len(scene.run.t) // 2 :]
    late = (second_half.sum(axis=0) / len(second_half)).tolist()

    def rank(point: Equilibrium) -> tuple[bool, int, float]:
        state, unstable = list(point.state.values()), point.stability != "stable"
        return unstable, state.count(0) if unstable else 0, sum([abs(a - b) for a, b in zip(state, late, strict=True)])

    ranks = list(map(rank, found))
    return ranks.index(min(ranks))


def why_none(scene: Scene) -> str:
    """Why `scene.equilibria` is None."""
    if scene.model.events:
        return "This model has events, so its equilibria are not listed."
    return _FINDING if scene.model.autonomous else "The equations change with time, so no equilibria are listed."


def _count_words(found: Equilibria) -> str:
    if not found.complete:
        return f"{counted(len(found), 'equilibrium was', 'equilibria were')} found"
    return f"there {'is' if len(found) == 1 else 'are'} {counted(len(found), 'equilibrium', 'equilibria')}"


def _stability_words(found: Equilibria) -> str:
    stable = [k for k, point in enumerate(found) if point.stability == "stable"]
    unsure = sum(point.stability in ("nonhyperbolic", "undecided") for point in found)
    if len(found) == 1:
        return "eigenvalues cannot tell if it is stable" if unsure else f"it is {found[0].stability}"
    if not stable:
        return f"eigenvalues cannot tell if {unsure} of them {_is(unsure)} stable" if unsure else "none is stable"
    words = "one is stable" if len(stable) == 1 else f"{len(stable)} are stable"
    if len(stable) <= _NAMED and all(found[k].name for k in stable):
        words += f": {listing(label(found, k) for k in stable)}"
    return f"{words}. Eigenvalues cannot tell for {unsure} more" if unsure else words


def _is(count: int) -> str:
    return "is" if count == 1 else "are"


def stability_sentence(scene: Scene) -> str:
    found = scene.equilibria
    if found is None:
        return why_none(scene)
    if found:
        text = f"{_count_words(found)}, and {_stability_words(found)}."
        if found.curves:
            text += " Others form a curve."
    elif found.curves:
        text = "the equilibria are not separate points, but form a curve."
    else:
        text = "there is no equilibrium." if found.complete else "no equilibrium was found."
    if found.held:
        return f"With {found.held}, as at the start, {text}"
    return text[0].upper() + text[1:]


def type_words(point: Equilibrium) -> str:
    return point.stability if point.type == "unknown" else f"{point.stability} ({point.type})"


def _with_ellipsis(cells: Iterable[Node], names: tuple[str, ...]) -> list[Node]:
    return [*cells, _MORE] if len(names) > _COLUMNS else list(cells)


def _text_cell(name: str, text: str) -> Node:
    """A narrow table has no heading, so each value also carries its state's name."""
    return h("td.value", text, data_name=symbol(name))


@lru_cache(maxsize=1024)
def _number_cell(name: str, value: float) -> Node:
    """Remembered, since most of a table's values are zeros, or stay as they are in a drag."""
    return _text_cell(name, short(value))


@lru_cache(maxsize=256)
def _row_frame(index: int, name: str, stability: str, words: str, selected: bool) -> tuple[Node, Node]:
    """A row that holds only its name, and the cell for its kind."""
    button = h("button.plain", h(f"span.dot.{stability}"), name, type="button", aria_pressed=str(selected).lower())
    row = h("tr", h("th", button, scope="row"), data_set=f'{{"eq": "{index + 1}"}}', data_selected=selected)
    # The selected row's words are enough: those of every row would be a long way round for the Tab key.
    return row, h("td.kind", *(explained(words) if selected else [words]))


def _point_row(found: Equilibria, index: int, selected: bool) -> Node:
    point = found.points[index]
    row, kind = _row_frame(index, label(found, index), point.stability, type_words(point), selected)
    cells = _with_ellipsis(map(_number_cell, found.names[:_COLUMNS], point.state.values()), found.names)
    leading = short_complex(complex(point.eigenvalues[0])) if len(point.eigenvalues) else "–"
    return [*row, *cells, kind, h("td.eigenvalue", leading)]


def _curve_row(names: tuple[str, ...], curve: Floats) -> Node:
    spans = [
        short(low) if short(low) == short(high) else f"{short(low, 3)} … {short(high, 3)}"
        for low, high in zip(curve[0], curve[-1], strict=True)
    ]
    cells = _with_ellipsis(map(_text_cell, names[:_COLUMNS], spans), names)
    return h("tr", h("th", "curve", scope="row"), *cells, h("td.kind", "not isolated"), h("td"))


@lru_cache(maxsize=32)
def _head(names: tuple[str, ...]) -> Node:
    header: list[Child] = ["Name", *map(math_name, names[:_COLUMNS])]
    if len(names) > _COLUMNS:
        header.append("…")
    return table_head([*header, "Stability", term("Leading eigenvalue")])


def equilibria_panel(scene: Scene, selected: int | None) -> Node:
    found, names = scene.equilibria, scene.model.state_names
    if found is None:
        return panel("equilibria", "Equilibria", h("p.empty", why_none(scene)))
    rows = [_point_row(found, k, k == selected) for k in range(len(found))]
    rows += [_curve_row(names, curve) for curve in found.curves]
    body = h("div.listing", headed_table(_head(names), rows), data_columns=str(min(len(names), _COLUMNS)))
    note = h("p.note", *explained(found.message)) if found.message else None
    return panel("equilibria", "Equilibria", body, note, tools=(_BADGES[found.complete],))
