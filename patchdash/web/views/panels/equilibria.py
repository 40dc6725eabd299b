"""The table of equilibria and the selected one's spectrum."""

import numpy as np

from ....analysis.equilibria.find import Equilibria, Equilibrium
from ....analysis.equilibria.spectrum import Linearisation, linearise
from ....figures.eigenvalues import eigenvalue_figure
from ....figures.markup import Child, Node, h, panel, plot_panel, table, toggle
from ....figures.words import counted, listing, short, short_complex
from ....numerics.compile.jit import Complexes, Floats
from ....numerics.compile.system import system_of
from ....numerics.effort import TooSlowError
from ...sheet import Sheet
from ...state.scene import Scene
from ...typeset import math_name

_COLUMNS = 6
_MAX_JACOBIAN = 12


def label(found: Equilibria, index: int) -> str:
    name = found[index].name
    unique = sum(point.name == name for point in found) == 1
    return name if name and unique else f"{name} #{index + 1}".strip()


def selection(scene: Scene) -> int | None:
    """The chosen row; by default the stable equilibrium nearest the end of the run, or else the fullest."""
    found, wanted = scene.equilibria, scene.fields.integer("eq", 0, 0, 100_000)
    if not found:
        return None
    if 1 <= wanted <= len(found):
        return wanted - 1
    late = scene.run.values[len(scene.run.t) // 2 :].mean(axis=0)
    states = np.array([list(point.state.values()) for point in found])
    unstable = np.array([point.stability != "stable" for point in found])
    absent = np.where(unstable, (states == 0).sum(axis=1), 0)
    return int(np.lexsort((np.abs(states - late).sum(axis=1), absent, unstable))[0])


def stability_sentence(scene: Scene) -> str:
    found = scene.equilibria
    if found is None:
        return "Finding the equilibria…" if scene.model.autonomous else "The equations depend on time."
    stable = [label(found, k) for k, point in enumerate(found) if point.stability == "stable"]
    unsure = sum(point.stability in ("nonhyperbolic", "undecided") for point in found)
    total = counted(len(found), "equilibrium", "equilibria") + " found" * (not found.complete)
    if not found:
        text = "There is no isolated equilibrium" if found.complete else "No isolated equilibrium was found"
    elif stable:
        names = listing(stable) if len(stable) <= 3 else str(len(stable))
        text = f"Of {total}, {names} {'is' if len(stable) == 1 else 'are'} stable"
    else:
        text = f"Of {total}, {len(found) - unsure} unstable" if unsure else f"Of {total}, none is stable"
    text += f"; eigenvalues do not settle {unsure}" * bool(unsure)
    return text + "; others form a curve" * bool(found.curves) + "."


def _type_words(point: Equilibrium) -> str:
    return point.stability if point.type == "unknown" else f"{point.stability} {point.type}"


def equilibria_panel(scene: Scene, selected: int | None) -> Node:
    found, model = scene.equilibria, scene.model
    if found is None:
        why = (
            "Finding the equilibria…"
            if model.autonomous
            else "Equilibria need an autonomous system; these equations use t."
        )
        return panel("equilibria", "Equilibria", h("p.empty", why))
    names = model.state_names[:_COLUMNS]
    cut = "…" if len(model.states) > _COLUMNS else None
    rows = [
        h(
            "tr",
            h(
                "th",
                h(
                    "button.plain",
                    h(f"span.dot.{point.stability}"),
                    label(found, k),
                    type="button",
                    aria_pressed=str(k == selected).lower(),
                ),
                scope="row",
            ),
            *(h("td", short(point.state[name])) for name in names),
            cut and h("td", cut),
            h("td", _type_words(point)),
            h("td", short_complex(point.eigenvalues[0]) if len(point.eigenvalues) else "–"),
            data_set=f'{{"eq": "{k + 1}"}}',
            data_selected=k == selected,
        )
        for k, point in enumerate(found)
    ]
    for curve in found.curves:
        spans = (
            short(low) if short(low) == short(high) else f"{short(low, 3)} … {short(high, 3)}"
            for low, high in zip(curve[0], curve[-1], strict=True)
        )
        cells = [h("td", span) for span, _ in zip(spans, names, strict=False)]
        rows.append(
            h("tr", h("th", "curve", scope="row"), *cells, cut and h("td", cut), h("td", "not isolated"), h("td", "–"))
        )
    header: list[Child] = ["Name", *map(math_name, names), *filter(None, [cut]), "Type", "Rightmost λ"]
    badge = h("span.badge.good", "complete list") if found.complete else h("span.badge.warning", "may be incomplete")
    return panel(
        "equilibria", "Equilibria", table(header, rows), found.message and h("p.note", found.message), tools=(badge,)
    )


def spectrum_panel(scene: Scene, sheet: Sheet, selected: int | None) -> Node:
    found, show_jacobian = scene.equilibria, scene.fields.flag("jacobian")
    scene.fields.zoom("spectrum")
    if found is None or selected is None:
        sheet.figures["spectrum"] = eigenvalue_figure(np.empty(0, complex))
        return plot_panel("spectrum", "Eigenvalues", h("div.legend", "No equilibrium to show."))
    point = found[selected]
    sheet.figures["spectrum"] = eigenvalue_figure(_full_spectrum(scene, point))
    caption = h(
        "div.legend",
        h("span.key", h(f"span.dot.{point.stability}"), h("b", label(found, selected)), _type_words(point)),
        h("span.key", "the rightmost of infinitely many roots") if scene.model.lags else None,
    )
    tools = (toggle("jacobian", "Jacobian", show_jacobian),)
    return plot_panel(
        "spectrum", "Eigenvalues", caption, _jacobian(scene, point) if show_jacobian else None, tools=tools
    )


def _linearisation(scene: Scene, point: Equilibrium) -> Linearisation:
    system = system_of(scene.model)
    return linearise(system, system.vector(scene.params), np.array([list(point.state.values())]))[0]


def _full_spectrum(scene: Scene, point: Equilibrium) -> Complexes:
    """The table needs only a delay spectrum's leading roots; the plot shows more behind those."""
    try:
        more = _linearisation(scene, point).roots(effort=scene.effort)[0] if scene.model.lags else point.eigenvalues
    except TooSlowError:
        scene.unfinished, more = True, point.eigenvalues
    return np.concatenate([point.eigenvalues, more[len(point.eigenvalues) :]])


def _jacobian(scene: Scene, point: Equilibrium) -> Node:
    linear = _linearisation(scene, point)
    names = scene.model.state_names[:_MAX_JACOBIAN]

    def matrix(title: str, entries: Floats) -> Node:
        rows = [
            h(
                "tr",
                h("th", math_name(name), scope="row"),
                *(h("td", short(value + 0.0)) for value in row[:_MAX_JACOBIAN]),
            )
            for name, row in zip(names, entries, strict=False)
        ]
        return table([title, *map(math_name, names)], rows)

    past = (
        matrix(f"at t − {short(delay)}", entries) for delay, entries in zip(linear.delays, linear.past, strict=True)
    )
    cut = h("p.note", f"The first {_MAX_JACOBIAN} states.") if len(scene.model.states) > _MAX_JACOBIAN else None
    return h("div.jacobian", matrix("at t" if len(linear.delays) else "∂/∂", linear.now), *past, cut)
