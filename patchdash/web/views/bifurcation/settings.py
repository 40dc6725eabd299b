"""What the Bifurcation view shows, as read from the page's fields, and the controls that set it."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ....figures.markup import Node, h, labelled, select, toggle
from ....figures.traces import Axis, Figure, Trace, axis_title, figure, fitted
from ....figures.words import symbol
from ....model.errors import ModelError
from ...state.scene import Scene
from ..panels.axis_choice import Range, read_range

SHOWS = ("real", "trace", "period")
_LONGEST_CURVE_NAME = 8


@dataclass(frozen=True)
class Setup:
    x: Range
    state: int  # on the vertical axis
    log: bool  # of that axis
    cycles: bool
    orbits: bool
    curve: str  # the selected one: "2" is the second branch, and "c2" the second family of cycles
    alone: bool  # whether the families that are not selected are hidden
    show: str  # what is plotted along the selected curve
    controls: Node


def read_setup(scene: Scene) -> Setup:
    model, fields, names = scene.model, scene.fields, list(scene.model.parameter_names)
    if not names:
        raise ModelError("A bifurcation diagram needs a parameter.")
    x, vary = read_range(scene, "bif.x", "Vary", names, "K" if "K" in names else names[0])
    state = model.state_names.index(fields.choice("bif.y", model.state_names))
    log, cycles, orbits = fields.flag("bif.log"), fields.flag("bif.cycles", True), fields.flag("bif.orbits")
    curve = fields.read("bif.curve", "1", lambda text: text[:_LONGEST_CURVE_NAME], str)
    alone = fields.flag("bif.alone")
    hide_others = toggle("bif.alone", "Hide other cycles", alone, hint="Draw only the selected family of cycles")
    controls = h(
        "div.settings",
        vary,
        h(
            "div.range",
            labelled("Show", select("bif.y", "Population to show", {name: symbol(name) for name in model.state_names})),
            toggle("bif.log", "Log", log, hint="A logarithmic vertical axis"),
        ),
        h(
            "div.range",
            toggle("bif.cycles", "Cycles", cycles, hint="Follow every family of cycles, stable or not"),
            toggle("bif.orbits", "Simulated peaks", orbits, hint="Run the model from your start at each value"),
            hide_others if cycles and curve.startswith("c") else None,
        ),
    )
    return Setup(x, state, log, cycles, orbits, curve, alone, fields.choice("bif.show", SHOWS), controls)


def fixed_params(scene: Scene, setup: Setup) -> dict[str, float]:
    """All but the one that varies, whose slider only moves a line across the diagram."""
    return {name: value for name, value in scene.params.items() if name != setup.x.name}


def height_axis(scene: Scene, setup: Setup, heights: list[ArrayLike]) -> Axis:
    return fitted(axis_title(scene.model, scene.model.state_names[setup.state]), heights, log=setup.log)


def diagram_layer(scene: Scene, setup: Setup, traces: list[Trace], heights: list[ArrayLike]) -> Figure:
    """A job's part of the diagram. A click on it sets the parameter."""
    click = [{"keys": [setup.x.key], "signed": [setup.x.low < 0]}]
    return figure(traces, setup.x.axis, height_axis(scene, setup, heights), click=click, grows=True)
