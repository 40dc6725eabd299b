"""Where can the system rest?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, overload

import numpy as np

from ...model.caches import model_cache
from ...model.errors import ModelError
from ...model.frozen import FrozenDict
from ...model.model import Model, Values
from ...numerics.compile.codegen import Function
from ...numerics.compile.jit import Bools, Complexes, Floats
from ...numerics.compile.system import System, system_of
from ...numerics.effort import FULL, Effort
from ...numerics.roots.characteristic import LISTED_ROOTS
from ...numerics.roots.steady_states import find_roots, roots_of_rows
from ..records import Inputs, Result, frozen
from ..trajectory import Given, require_model
from .spectrum import NEUTRAL, Stability, classify, linearise, neutral_bands, spectra
from .totals import Held, hold_totals

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`eigenvalues` come rightmost first; with delays they are the rightmost characteristic roots.

    `stability` is "undecided" only where the Jacobian does not exist or a delay spectrum cannot be resolved.
    """

    state: dict[str, float]
    eigenvalues: Complexes
    stability: Stability
    type: str
    name: str  # the paper's, or empty


@dataclass(frozen=True, eq=False)
class Equilibria(Result, Sequence[Equilibrium]):
    """The isolated equilibria. Unless `complete`, `message` says why some may be missing.

    Each of `curves` holds points, one a row, along a curve of equilibria; a surface shows as several curves.
    """

    names: tuple[str, ...]
    points: tuple[Equilibrium, ...]
    curves: tuple[Floats, ...]
    complete: bool
    message: str
    held: str = ""  # the conserved totals at which they were found, such as "S + I + R = 1000"

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.points)

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self.points[index]

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        header, *rows = equilibrium_rows(self)
        return pandas.DataFrame(rows, columns=header)


def equilibrium_rows(found: Equilibria) -> list[list[object]]:
    """A header and one row for each equilibrium, with eigenvalues split into real and imaginary parts."""
    count = max((len(point.eigenvalues) for point in found), default=0)
    parts = [f"eigenvalue{k + 1}_{part}" for k in range(count) for part in ("real", "imag")]
    rows: list[list[object]] = [["name", *found.names, "stability", "type", "list_complete", *parts]]
    for point in found:
        roots: list[object] = [part for z in point.eigenvalues.tolist() for part in (z.real, z.imag)]
        roots += [None] * (len(parts) - len(roots))
        rows.append([point.name, *point.state.values(), point.stability, point.type, found.complete, *roots])
    return rows


def require_autonomous(model: Model, what: str) -> None:
    require_model(model)
    if not model.autonomous:
        raise ModelError(f"{what} needs an autonomous system, but these equations depend on the time t.")
    if model.events:
        raise ModelError(f"{what} cannot take account of events, and this model has some. Remove them to go on.")


def find_equilibria(model: Model, params: Given = None, initial: Given = None) -> Equilibria:
    """Every equilibrium with no negative density, with its spectrum. No starting guess is needed."""
    return equilibria_of(model, params, initial=initial)


def equilibria_of(
    model: Model, params: Given, effort: Effort = FULL, listed: int = LISTED_ROOTS, initial: Given = None
) -> Equilibria:
    """`listed` is how many roots of a delay spectrum are wanted beyond those that decide the verdict."""
    require_autonomous(model, "Finding equilibria")
    inputs = Inputs.of(model, params, initial)
    held = Held(model, inputs.params) if initial is None else hold_totals(model, inputs.params, inputs.initial)
    system, values = system_of(held.model), held.params
    p = system.vector(values)
    roots = find_roots(system, values, effort)
    # Emptiest first. Rounded, so that noise in the last digits cannot reorder the list.
    ranks = [(sum(map(bool, x)), [not v for v in x], [-v for v in x]) for x in roots.points.astype(np.float32).tolist()]
    order = sorted(range(len(ranks)), key=ranks.__getitem__)
    points = tuple(_described(system, p, roots.points[order] + 0.0, roots.multiple[order], effort, listed))
    message = f"The list may be incomplete: {roots.doubt}." if roots.doubt else ""
    message = f"{held.message} {message}".strip()
    curves = tuple(map(frozen, roots.curves))
    return Equilibria(model.state_names, points, curves, not roots.doubt, message, held.sums, inputs=inputs)


def stable_points(model: Model, rows: Sequence[Values]) -> list[tuple[list[tuple[str, Floats]], str]]:
    """For each row of parameters, the names and states of the stable equilibria, and any doubt about that list.

    The verdicts are those of `find_equilibria`, at half the cost: an ODE's spectra take one call for all rows.
    """
    system = system_of(model)
    found = roots_of_rows(system, rows)
    owners = np.repeat(np.arange(len(rows)), [len(roots.points) for roots in found])
    points, p = (
        np.concatenate([roots.points for roots in found]) + 0.0,
        np.array(list(map(system.vector, rows)))[owners],
    )
    verdicts: list[tuple[list[tuple[str, Floats]], str]] = [([], "incomplete" * bool(roots.doubt)) for roots in found]
    if not len(points):
        return verdicts
    multiple, plain = np.concatenate([roots.multiple for roots in found]), np.zeros(len(points), bool)
    if not model.lags:
        jacobians = system.jacobian(points, p)
        finite = np.asarray(np.isfinite(jacobians).all(axis=(1, 2)))
        growth = np.linalg.eigvals(np.where(finite[:, None, None], jacobians, 0)).real.max(axis=1)
        scale = np.maximum(np.abs(jacobians).max(axis=(1, 2)), system.steady_magnitudes(points, p)[:, 1].max(axis=1))
        plain = finite & ~multiple & (np.abs(growth) > 10 * NEUTRAL * scale)
    fits = _name_tests(system)(points, p).tolist()
    for k, owner in enumerate(owners.tolist()):
        if plain[k]:
            stability = "stable" if growth[k] < 0 else "unstable"
        else:
            stability = next(_described(system, p[k], points[k : k + 1], multiple[k : k + 1], FULL, 1)).stability
        if stability == "stable":
            verdicts[owner][0].append((_name(model, fits[k]), points[k]))
        elif stability != "unstable":
            verdicts[owner] = verdicts[owner][0], stability
    return verdicts


def _name(model: Model, fits: list[float]) -> str:
    return next((named.name for named, fit in zip(model.equilibrium_names, fits, strict=True) if fit), "")


def describe(system: System, p: Floats, x: Floats) -> Equilibrium:
    return next(_described(system, p, x[None] + 0.0, np.zeros(1, bool), FULL, LISTED_ROOTS))


def _described(
    system: System, p: Floats, points: Floats, multiple: Bools, effort: Effort, listed: int
) -> Iterator[Equilibrium]:
    model, linears = system.model, linearise(system, p, points)
    bands, fits = neutral_bands(system, p, points, linears).tolist(), _name_tests(system)(points, p).tolist()
    for k, (roots, certain) in enumerate(spectra(linears, listed, effort)):
        band = bands[k]
        if multiple[k] and len(roots) and np.abs(roots).min() < 1e5 * band:  # a double root is only known to about 1e-8
            band = max(band, float(np.abs(roots).min()))
        roots = np.array(
            [complex(0.0 if abs(z.real) <= band else z.real, z.imag + 0.0) for z in roots.tolist()], complex
        )
        state = FrozenDict(zip(model.state_names, points[k].tolist(), strict=True))
        yield Equilibrium(state, frozen(roots), *classify(roots, band, certain), _name(model, fits[k]))


@model_cache
def _name_tests(system: System) -> Function:
    return Function([named.where for named in system.model.equilibrium_names], system.states, system.params)
