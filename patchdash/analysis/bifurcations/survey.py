"""Find every branch of equilibria: list all equilibria at many values, follow each, and compare the two."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.compile.jit import Floats
from ...numerics.compile.system import System
from ...numerics.continuation.arclength import Continuation
from ...numerics.continuation.paths import Path, free_states
from ...numerics.effort import FULL, QUICK, Effort
from ...numerics.roots.steady_states import Roots, Sliding, find_roots, simple_roots
from .case import Case
from .sliding import sliding_seed, sliding_system
from .thresholds import beside_a_switch

_MAX_BRANCHES = 120
LARGE_MODEL = 8  # with more states, listing the equilibria is slow, and is done at only a few values
# Below this share of its usual size a state is no longer measured against itself. A signed one passes through 0 freely.
_DENSITY_FLOOR, _SIGNED_FLOOR = 1e-5, 1e-2
_USUAL = 25  # the percentile of a state's sizes that counts as usual; a low one, since they may span many decades
_SMALL_SEED = 1e3  # a branch whose density is this many times below the usual gets a scale of its own
_INFINITE = 1e4  # times the largest size at which a state was found
_BESIDE = 1e-4  # how far from a branch point the branches through it are looked for, in the parameter's units
_RETRY = 3e-3  # how far a value is moved if the equations are degenerate at it, in the same units
_AT_END = 1e-4  # a rate that reaches 0 at the end of the range often makes the equations degenerate this near it


@dataclass(frozen=True)
class Detail:
    """How closely the branches are searched for and examined."""

    even: int  # values spread evenly over the range, at which all equilibria are listed
    per_decade: float  # further values, towards 0
    spacing: float  # between two spectra along a branch, as a relative change
    tolerance: float  # of a bifurcation point, as a share of that
    listed: int  # characteristic roots beyond those that decide stability
    effort: Effort
    work: float  # spectra allowed, counted as for a small ODE; beyond it TooSlowError is raised
    criticality: bool = False  # of each Hopf point
    counts_only: bool = False  # with delays: stability comes from counting roots, and no point is located


THOROUGH = Detail(20, per_decade=3, spacing=0.1, tolerance=1e-8, listed=4, effort=FULL, work=np.inf, criticality=True)
SKETCH = Detail(3, per_decade=0.5, spacing=0.25, tolerance=1e-4, listed=1, effort=QUICK, work=4000)
DRAGGING = replace(SKETCH, work=1200, counts_only=True)  # within the time of one frame


class Survey:
    """`paths` are the branches found so far, and `doubts` the reasons why some may be missing.

    Those in `sliding` lie on a threshold, and come with the state from which each was followed. At the values in
    `corners` a branch meets a switch in the equations.
    """

    def __init__(self, case: Case, detail: Detail) -> None:
        self.case, self.detail = case, detail
        self.paths: list[Path] = []
        self.sliding: list[tuple[Path, Sliding]] = []
        self.corners: list[float] = []
        self.doubts: list[str] = []
        self._sliding_seeds: list[tuple[Sliding, float]] = []
        self._counts: dict[float, int] = {}  # of the equilibria at each value where the list was complete
        if case.system.size <= LARGE_MODEL:
            values = case.span.samples(detail.even, detail.per_decade)
        else:
            values = case.span.samples(SKETCH.even, SKETCH.per_decade)
        seeds = self._equilibria_at(values)
        columns = [np.abs(column[column != 0]) for column in seeds[:, :-1].T]
        self._usual = np.array([np.percentile(sizes, _USUAL) if len(sizes) else 0.0 for sizes in columns])
        self._largest = np.array([_INFINITE * sizes.max() if len(sizes) else np.inf for sizes in columns])
        self._follow_all(seeds)

    def look_beside(self, values: list[float]) -> None:
        """Follow whatever exists just to either side of these values."""
        span = self.case.span
        beside = [value + side * _BESIDE * float(span.unit(value)) for value in values for side in (-1, 1)]
        seeds = [np.append(x, value) for value in filter(span.holds, beside) for x in self._roots(value).points]
        near = [seed for seed in seeds if (np.abs(seed[:-1]) < self._largest).all()]
        self._follow_all(np.array(near).reshape(-1, self.case.system.size + 1), nearly_singular=True)

    def audit(self) -> None:
        """Each equilibrium was seen to lie on a branch. This checks that no branch is there without its equilibrium."""
        for value, count in self._counts.items():
            if sum(path.count_at(value) for path in self.paths) > count:
                self.doubts.append(f"the branches and the list of equilibria disagree at {self.case.place(value)}")
                return

    def _roots(self, value: float) -> Roots:
        roots = find_roots(self.case.system, self.case.params(value), self.detail.effort)
        self._sliding_seeds += [(state, value) for state in roots.sliding]
        return roots

    def _equilibria_at(self, values: list[float]) -> Floats:
        """Rows of the states and the parameter."""
        span, seeds = self.case.span, list[Floats]()
        self._roots(values[0])  # raises at once if the model is too large for the effort allowed
        owners, points, listed = simple_roots(self.case.system, self.case.vectors(np.array(values)))
        for k, value in enumerate(values):
            if listed[k]:
                self._counts[value] = int(np.count_nonzero(owners == k))
                seeds += [np.append(x, value) for x in points[owners == k]]
                continue
            roots = self._roots(value)
            if roots.doubt and roots.doubt not in self.doubts:
                towards_middle = 1 if value < span.low + span.width / 2 else -1
                value += towards_middle * _RETRY * float(span.unit(value))
                roots = self._roots(value)
            if roots.doubt:
                self.doubts.append(roots.doubt)
            else:
                self._counts[value] = len(roots.points)
            seeds += [np.append(x, value) for x in roots.points]
        return np.array(seeds).reshape(-1, self.case.system.size + 1)

    def _follow_all(self, seeds: Floats, *, nearly_singular: bool = False) -> None:
        """The emptiest go first, so that a point on two branches is listed with its exact zeros."""
        self._follow_sliding()
        for seed in sorted(seeds, key=np.count_nonzero):
            if self._is_known(seed):
                continue
            if len(self.paths) >= _MAX_BRANCHES:
                self.doubts.append(f"only the first {_MAX_BRANCHES} branches were followed")
                return
            path = Path(self._continuation(self.case.system, seed), seed)
            if len(path.points) > 1:
                self.paths.append(path)
            elif nearly_singular:
                continue
            for end in path.dead_ends:
                self._note_dead_end(end, path)

    def _is_known(self, seed: Floats) -> bool:
        """Branches with different species present are different, however little there is of one."""
        present, signed = seed[:-1] != 0, self.case.system.signed
        for path in self.paths:
            free = path.continuation.free
            if (present & ~free).any():
                continue
            ever_absent = (path.points[:, :-1] <= 0).any(axis=0) | signed
            if not (free & ~present & ~ever_absent).any() and path.passes_through(seed):
                return True
        return False

    def _continuation(self, system: System, seed: Floats) -> Continuation:
        """`system` may have more states than the model, which are shares between 0 and 1."""
        case, x, more = self.case, seed[:-1], (0, system.size - self.case.system.size)
        p, own = case.vector(seed[-1]), np.where(x != 0, np.abs(x), np.abs(x).max() or 1.0)
        usual = np.pad(self._usual, more, constant_values=1.0)
        usual = np.where(usual > 0, usual, own)
        floors = np.where(system.signed, _SIGNED_FLOOR * usual, _DENSITY_FLOOR * np.minimum(usual, _SMALL_SEED * own))
        free, largest = free_states(system, p, case.which, x), np.pad(self._largest, more, constant_values=np.inf)
        return Continuation(system, p, case.which, case.span, free, floors, largest)

    def _follow_sliding(self) -> None:
        while self._sliding_seeds and len(self.sliding) < _MAX_BRANCHES:
            state, value = self._sliding_seeds.pop(0)
            seed = sliding_seed(state, value)
            if any(first.held == state.held and path.passes_through(seed) for path, first in self.sliding):
                continue
            path = Path(self._continuation(sliding_system(self.case.system, state.held), seed), seed)
            if len(path.points) < 2:
                self.doubts.append(
                    f"a state that rests on a threshold at {self.case.place(value)} could not be followed"
                )
                continue
            self.sliding.append((path, state))
            for end in path.points[[0, -1], -1].tolist():
                self.note_corner(end)

    def note_corner(self, value: float) -> None:
        span = self.case.span
        is_new = all(abs(value - known) > _BESIDE * span.unit(value) for known in self.corners)
        if is_new and not span.near_end(value, 2 * _AT_END):
            self.corners.append(value)

    def _note_dead_end(self, end: Floats, path: Path) -> None:
        value = float(end[-1])
        if beside_a_switch(self.case, end, path.continuation.units(end)):
            self.note_corner(value)
        elif not self.case.span.near_end(value, _AT_END):
            self.doubts.append(f"a branch could not be followed past {self.case.place(value)}")
