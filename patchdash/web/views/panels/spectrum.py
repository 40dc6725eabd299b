"""The selected equilibrium's eigenvalues and Jacobian."""

import numpy as np

from ....analysis.equilibria.find import Equilibrium
from ....analysis.equilibria.spectrum import Linearisation, linearise
from ....figures.eigenvalues import eigenvalue_figure
from ....figures.markup import Node, h, panel, plot_panel, table, toggle
from ....figures.words import listing, short, short_complex
from ....model.model import Model, Values
from ....numerics.compile.jit import Complexes, Floats
from ....numerics.compile.system import system_of
from ....numerics.effort import TooSlowError
from ...sheet import Sheet
from ...state.scene import Scene
from ...typeset import math_name
from .equilibria import label, type_words

_MAX_JACOBIAN = 12  # rows and columns
_SPOKEN = 6  # eigenvalues in the plot's summary


def spectrum_panel(scene: Scene, sheet: Sheet, selected: int | None) -> Node:
    found, show_jacobian = scene.equilibria, scene.fields.flag("jacobian")
    scene.fields.zoom("spectrum")
    if not scene.has_equilibria:
        return panel("spectrum", "Eigenvalues", h("p.empty", "Eigenvalues belong to an equilibrium."))
    if found is None or selected is None:
        sheet.figures["spectrum"] = eigenvalue_figure(np.empty(0, complex))
        return plot_panel("spectrum", "Eigenvalues", h("div.legend", "No equilibrium to show."))
    point = found[selected]
    sheet.figures["spectrum"] = eigenvalue_figure(_full_spectrum(scene, point))
    caption = h(
        "div.legend",
        h("span.key", h(f"span.dot.{point.stability}"), h("b", label(found, selected)), type_words(point)),
        h("span.key", "the rightmost of infinitely many") if scene.model.lags else None,
    )
    return plot_panel(
        "spectrum",
        "Eigenvalues",
        caption,
        _jacobian(scene, point) if show_jacobian else None,
        tools=(toggle("jacobian", "Jacobian", show_jacobian, hint="How each rate responds to each state here"),),
        summary="" if scene.live else _summary(label(found, selected), point),
    )


def _summary(name: str, point: Equilibrium) -> str:
    values = [short_complex(z) for z in point.eigenvalues if z.imag >= 0][:_SPOKEN]
    return f"Equilibrium {name} is {type_words(point)}. Its leading eigenvalues are {listing(values) or 'unknown'}."


def _linearisation(model: Model, params: Values, point: Equilibrium) -> Linearisation:
    system = system_of(model)
    return linearise(system, system.vector(params), np.array([list(point.state.values())]))[0]


def _full_spectrum(scene: Scene, point: Equilibrium) -> Complexes:
    """The table needs only a delay spectrum's leading roots; the plot shows more behind those."""
    if not scene.model.lags:
        return point.eigenvalues
    try:
        more = _linearisation(scene.held.model, scene.held.params, point).roots(effort=scene.effort)[0]
    except TooSlowError:
        scene.unfinished = True
        return point.eigenvalues
    return np.concatenate([point.eigenvalues, more[len(point.eigenvalues) :]])


def _jacobian(scene: Scene, point: Equilibrium) -> Node:
    linear = _linearisation(scene.model, scene.params, point)
    names = scene.model.state_names[:_MAX_JACOBIAN]

    def matrix(title: str, entries: Floats) -> Node:
        rows = [
            h(
                "tr",
                h("th", math_name(name), scope="row"),
                *(h("td", short(value + 0.0)) for value in row[:_MAX_JACOBIAN]),  # adding 0 turns -0 into 0
            )
            for name, row in zip(names, entries, strict=False)
        ]
        return table([title, *map(math_name, names)], rows)

    past = (
        matrix(f"at t − {short(delay)}", entries) for delay, entries in zip(linear.delays, linear.past, strict=True)
    )
    cut = h("p.note", f"The first {_MAX_JACOBIAN} states.") if len(scene.model.states) > _MAX_JACOBIAN else None
    return h("div.jacobian", matrix("at t" if len(linear.delays) else "∂/∂", linear.now), *past, cut)
