"""Two plain ways to solve a case: SciPy restarted at every switch, and fixed Runge-Kutta steps."""

from itertools import count, pairwise

import numba
import numpy as np
from scipy.integrate import solve_ivp

from . import parts as kinds
from .generator import GRID
from .outcomes import UncheckedError

compiled_rates = numba.njit(kinds.rates, error_model="numpy")
FLOOR = 1e-200  # keeps a dying population clear of subnormal numbers, which are slow
MOST_EVALUATIONS = 300_000


def rates_at(case, x, t=0.0, harvesting=0.0, past=None):
    out = np.empty(len(x))
    compiled_rates(case.parts, case.values, float(t), x, x if past is None else past, float(harvesting), out)
    return out


def _solve(case, span, x, harvesting, rtol, event=None):
    """`harvesting` is 1, 0, or None while the harvest holds the prey at its threshold."""

    calls = count()

    def slope(t, y):
        if next(calls) > MOST_EVALUATIONS:
            raise UncheckedError("too stiff for an explicit method")
        out = rates_at(case, np.ascontiguousarray(y), t, harvesting or 0)
        if harvesting is None:
            out[0] = 0.0
        return out

    longest = case.values.width / 2 if case.parts.season == kinds.PULSE else 0.5
    return solve_ivp(slope, span, x, "DOP853", rtol=rtol, atol=1e-300, max_step=longest, events=event)


def _ending(function, direction):
    function.terminal, function.direction = True, direction
    return function


def _across_threshold(case, t, t_end, x, harvesting, rtol):
    """Filippov's solution: where both sides point at the threshold, the prey stays on it."""
    level = case.values.level
    while True:
        if harvesting is None:
            leaves_down = _ending(lambda t, y: rates_at(case, np.array(y), t, 0)[0], -1)
            leaves_up = _ending(lambda t, y: rates_at(case, np.array(y), t, 1)[0], 1)
            events = [leaves_down, leaves_up]
        else:
            beyond = level * (1 - 1e-13 if harvesting else 1 + 1e-13)  # so that leaving is not taken for arriving
            events = [_ending(lambda t, y, beyond=beyond: y[0] - beyond, -1 if harvesting else 1)]
        solution = _solve(case, (t, t_end), x, harvesting, rtol, events)
        t, x = solution.t[-1], solution.y[:, -1].copy()
        if solution.status != 1:
            return x, harvesting
        x[0] = level
        if harvesting is None:
            harvesting = 0 if len(solution.t_events[0]) else 1
        elif rates_at(case, x, t, 0)[0] > 0 > rates_at(case, x, t, 1)[0]:
            harvesting = None
        else:
            harvesting = 1 - harvesting


def restarted_scipy(case, times, rtol):
    """The states of a case without delay at `times`, none of which may be the time of a cull."""
    p, harvest = case.values, case.parts.harvest
    years = np.arange(0, times[-1], p.year) if harvest in (kinds.OPEN_SEASON, kinds.CULL) else np.zeros(1)
    stops = np.unique([*years, *(years + p.width), *times])
    x, rows, above = case.start.copy(), [], int(case.start[0] > p.level)
    for begin, end in pairwise(stops[stops <= times[-1]]):
        if harvest == kinds.THRESHOLD:
            x, above = _across_threshold(case, begin, end, x, above, rtol)
        else:
            is_open = int((begin + end) / 2 % p.year < p.width)
            x = _solve(case, (begin, end), x, is_open, rtol).y[:, -1].copy()
        if end in times:
            rows.append(x.copy())
        if harvest == kinds.CULL and end in years:
            x[0] *= p.kept
    return np.array(rows)


@numba.njit(error_model="numpy")
def _runge_kutta(parts, p, start, h, lag, rows):
    """Fills `rows`, a step apart. The past is kept at the start, middle and end of each of the last `lag` steps."""
    n = len(start)
    x, y, k = start.copy(), np.empty(n), np.empty((5, n))
    past = np.empty((max(lag, 1), 3, n))
    for i in range(n):
        past[:, :, i] = start[i]
    year = round(p.year / h)
    for step in range(len(rows)):
        if parts.harvest == kinds.CULL and step > 0 and step % year == 0:
            x[0] *= p.kept
        harvesting = 1.0 if (step % year + 0.5) * h < p.width else 0.0
        then = past[step % len(past)]
        for i in range(n):
            rows[step, i] = y[i] = x[i]
        for stage in range(5 if lag else 4):
            halves = min((stage + 1) // 2, 2)
            if parts.harvest == kinds.THRESHOLD:
                harvesting = 1.0 if y[0] > p.level else 0.0
            compiled_rates(parts, p, (step + halves / 2) * h, y, then[halves] if lag else y, harvesting, k[stage])
            for i in range(n):
                if stage < 3:
                    y[i] = x[i] + h * k[stage, i] * (1.0 if stage == 2 else 0.5)
                else:
                    y[i] = x[i] + h * (k[0, i] + 2 * k[1, i] + 2 * k[2, i] + k[3, i]) / 6
        for i in range(n):
            then[0, i], then[2, i] = x[i], y[i]
            then[1, i] = max((x[i] + y[i]) / 2 + h * (k[0, i] - k[4, i]) / 8, FLOOR)  # Hermite's cubic
            x[i] = max(y[i], FLOOR)


def fixed_steps(case, t_end, per_grid, start=None):
    """The step length, and the states at every step."""
    h = GRID / per_grid
    rows = np.empty((round(t_end / h) + 1, len(case.start)))
    _runge_kutta(case.parts, case.values, case.start if start is None else start, h, round(case.delay / h), rows)
    return h, rows
