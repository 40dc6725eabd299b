"""Check a curve of equilibria against their full spectra, and find the special points on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from ...numerics.compile.jit import Complexes, Floats
from ...numerics.roots.polish import Steady
from ..bifurcations.hopf import normal_form
from ..equilibria.spatial_modes import patch_table
from ..equilibria.spectrum import linearise, spectra
from ..records import frozen
from .following import Ending, Station, between
from .records import Curve, SpecialKind, SpecialPoint

# In units of the model's fastest rate. Beside a double root, an error of 1e-10 in the point moves a root by its root.
_ON_AXIS, _NEUTRAL, _REAL = 1e-4, 1e-8, 1e-5
_RESIDUAL = 1e-8
_LOCATED = 1e-7  # of a step
_TURNED_BACK = 1e-4  # at a cusp the parameters stand still: their share of the tangent is below this
_LYAPUNOV_EVERY = 5  # points; the coefficient costs as much as several steps
_DEGENERATE = 1e-6  # a first Lyapunov coefficient this small, beside its terms, has no sign
_PASSED_ZERO = 1e-3  # of its size at the neighbouring points
_SYMMETRIC = 1e-4  # states this near are equal
_ALIGNED, _TAKES_PART = 0.5, 0.05  # the cosine between two patches' oscillations; and the least ratio of their sizes
_LISTED = 3


@dataclass(frozen=True)
class Inspected:
    """`double_zeros` are where a second root passes through 0, from which a Hopf curve may start."""

    curve: Curve
    stations: list[Station]
    points: list[SpecialPoint]
    double_zeros: list[Station]


def inspect(stations: list[Station], endings: tuple[Ending, Ending]) -> Inspected | None:
    """None if some point is no equilibrium, or its spectrum lacks the root that the curve stands for."""
    locus = stations[0].locus
    box, points = locus.box, np.array([station.point for station in stations])
    x, p = locus.states(points), box.vectors(points[:, locus.places])
    roots = _spectra(stations)
    critical = [1j * station.frequency for station in stations]
    gaps = [np.sort(np.abs(each - root)) / locus.rate for each, root in zip(roots, critical, strict=True)]
    residuals = Steady(box.system, p).scaled(x, np.where(x == 0, 0, np.maximum(np.abs(x), locus.sizes * 1e-3)))[0]
    if not (np.abs(residuals).max() < _RESIDUAL and all(len(gap) and gap[0] < _ON_AXIS for gap in gaps)):
        return None
    copies = max(1, min(int(np.count_nonzero(gap < _REAL)) for gap in gaps))  # more than one in a symmetric ring

    def others_at(station: Station) -> Complexes:
        return _without_critical(_spectra([station])[0], station, copies)

    others = [_without_critical(each, station, copies) for each, station in zip(roots, stations, strict=True)]
    counts = [_unstable(each, locus.rate) for each in others]
    found = [*_second_roots(stations, counts, others_at)]
    if locus.kind == "fold":
        found += _cusps(stations)
    if locus.kind == "hopf":
        found += _bautin_points(stations)
    found.sort(key=lambda entry: entry[0])

    specials, double_zeros, inserted = [], [], list(zip(stations, counts, strict=True))
    for place, kind, station in reversed(found):
        count = min(counts[int(place) : int(place) + 2])
        inserted.insert(int(place) + 1, (station, count))
        if kind is None:
            double_zeros.append(station)
        else:
            specials.append(_special(kind, station, count))
    for end, ending in zip((0, -1), endings, strict=True):
        if ending == "still" and not box.at_edge(stations[end].values, _SYMMETRIC):
            specials.append(_special("bogdanov-takens", stations[end], counts[end]))
    stations = [station for station, _ in inserted]
    return Inspected(_curve(stations, [count for _, count in inserted]), stations, specials, double_zeros)


def _curve(stations: list[Station], counts: list[int]) -> Curve:
    locus, points = stations[0].locus, np.array([station.point for station in stations])
    hopf = locus.kind == "hopf"
    return Curve(
        kind=locus.kind,
        values=frozen(points[:, locus.places].copy()),
        states=frozen(locus.states(points)),
        periods=frozen(2 * np.pi / locus.frequencies(points)) if hopf else None,
        stable=tuple(count == 0 for count in counts),
        phase=_phase(stations) if hopf else "",
    )


def _special(kind: SpecialKind, station: Station, count: int) -> SpecialPoint:
    across, up = station.values.tolist()
    return SpecialPoint(kind, (across, up), station.locus.box.named(station.state), count == 0)


def _spectra(stations: list[Station]) -> list[Complexes]:
    box = stations[0].locus.box
    x, p = np.array([each.state for each in stations]), box.vectors(np.array([each.values for each in stations]))
    if box.system.model.lags:
        linears = [linearise(box.system, row, state[None])[0] for row, state in zip(p, x, strict=True)]
    else:
        linears = linearise(box.system, p, x)
    return [roots for roots, _ in spectra(linears, _LISTED)]


def _without_critical(roots: Complexes, station: Station, copies: int) -> Complexes:
    count = 2 * copies if station.locus.kind == "hopf" else copies
    gaps = np.hypot(roots.real, np.abs(roots.imag) - station.frequency)
    return roots[np.sort(np.argsort(gaps)[count:])]


def _unstable(roots: Complexes, rate: float) -> int:
    return int(np.count_nonzero(roots.real > _NEUTRAL * rate))


_Found = tuple[float, SpecialKind | None, Station]
"""The place along the curve, counted in points; the kind, or None for a double zero; and the point."""


def _locate(stations: list[Station], k: int, test: Callable[[Station], float]) -> tuple[float, Station] | None:
    """Where `test` changes sign between point k and the next."""
    known = {0.0: stations[k], 1.0: stations[k + 1]}
    values: dict[float, float] = {}

    def value(share: float) -> float:
        if share not in known:
            known[share] = between(stations[k], stations[k + 1], share)
        if share not in values:
            values[share] = float(np.nan_to_num(test(known[share])))
        return values[share]

    if not value(0.0) * value(1.0) < 0:
        return None
    share = scipy.optimize.brentq(value, 0.0, 1.0, xtol=_LOCATED, maxiter=30, disp=False)
    return k + min(share, 1 - _LOCATED), known[share]


def _second_roots(
    stations: list[Station], counts: list[int], others_at: Callable[[Station], Complexes]
) -> Iterator[_Found]:
    """Where a further root crosses the imaginary axis."""
    locus = stations[0].locus
    for k in np.flatnonzero(np.diff(counts)).tolist():
        rank, last = sorted(counts[k : k + 2])
        while rank < last:

            def root_at(station: Station, rank: int = rank) -> complex:
                others = others_at(station)
                return complex(others[rank]) / locus.rate if rank < len(others) else -1.0

            located = _locate(stations, k, lambda station: root_at(station).real)
            root = root_at(located[1]) if located else np.inf
            oscillates = abs(root.imag) > _ON_AXIS
            rank += 2 if oscillates else 1
            if located is None or abs(root.real) > _REAL:  # a jump, as across a pole
                continue
            if locus.kind == "hopf":
                yield located[0], "double-hopf" if oscillates else "zero-hopf", located[1]
            else:
                yield located[0], "zero-hopf" if oscillates else None, located[1]


def _cusps(stations: list[Station]) -> Iterator[_Found]:
    """Where a fold curve turns straight back in the plane."""

    def heading(station: Station) -> Floats:
        return np.asarray(station.tangent[station.locus.places] / station.locus.box.units(station.values))

    headings = np.array(list(map(heading, stations)))
    for k in np.flatnonzero((headings[1:] * headings[:-1]).sum(axis=1) < 0).tolist():
        located = _locate(stations, k, lambda station, k=k: float(heading(station) @ headings[k]))  # type: ignore[misc]
        if located and np.abs(heading(located[1])).max() < _TURNED_BACK and not _turns_into_mirror_image(located[1]):
            yield located[0], "cusp", located[1]


def _turns_into_mirror_image(station: Station) -> bool:
    """A curve of unequal patches also turns back where they become equal, and then retraces itself."""
    z = station.point[: len(station.locus.basis)]
    equal = np.abs(z[:, None] - z) < _SYMMETRIC * np.abs(z)
    return bool(len(station.locus.box.system.model.patches) > 1 and equal.sum() > len(z))


def _bautin_points(stations: list[Station]) -> Iterator[_Found]:
    """Where the first Lyapunov coefficient passes through 0, and not through infinity as at a zero-Hopf point."""

    def terms(station: Station) -> Complexes:
        locus = station.locus
        form = normal_form(locus.box.system, locus.box.vectors(station.values), station.state, station.frequency)
        return np.zeros(1, complex) if form is None else form.terms / np.linalg.norm(form.mode / locus.sizes) ** 2

    def coefficient(station: Station) -> float:
        return float(terms(station).sum().real)

    def sign_at(k: int) -> float:
        parts = terms(stations[k])
        value = parts.sum().real
        return float(np.sign(value)) if abs(value) > _DEGENERATE * np.abs(parts).sum() else 0.0

    inner = range(1, len(stations) - 1)  # at an end the coefficient often has no value
    signs = {k: sign for k in sorted({*inner[::_LYAPUNOV_EVERY], *inner[-1:]}) if (sign := sign_at(k))}
    for first, last in zip(signs, list(signs)[1:], strict=False):
        if signs[first] != signs[last]:
            k = next((k for k in range(first + 1, last) if sign_at(k) == signs[last]), last) - 1
            located = _locate(stations, k, coefficient)
            if located and abs(coefficient(located[1])) < _PASSED_ZERO * max(
                abs(coefficient(each)) for each in stations[k : k + 2]
            ):
                yield located[0], "bautin", located[1]


def _phase(stations: list[Station]) -> str:
    """How the patches move against each other in the critical mode, if that is the same along nearly all the curve."""
    table = patch_table(stations[0].locus.box.system.model)
    if table is None:
        return ""
    modes = np.array([(station.locus.right * station.locus.sizes)[table] for station in stations])
    typical = np.array([station.locus.sizes[table].max(axis=0) for station in stations])
    modes = modes / typical[:, None]
    sizes = np.linalg.norm(modes, axis=2) + 1e-300
    cosines = (modes @ modes.conj().transpose(0, 2, 1)).real / (sizes[:, :, None] * sizes[:, None])
    least = cosines.min(axis=(1, 2))
    everywhere = sizes.min(axis=1) > _TAKES_PART * sizes.max(axis=1)
    if np.mean(everywhere & (least > _ALIGNED)) > 0.9:
        return "in-phase"
    if len(table) == 2:
        return "anti-phase" if np.mean(everywhere & (least < -_ALIGNED)) > 0.9 else ""
    return "out-of-phase" if np.mean(least < _ALIGNED) > 0.9 else ""
