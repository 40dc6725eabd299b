"""Keep the lanes filled from a queue of runs, and read what is wanted off their steps."""

import numpy as np

from ...compile.jit import Floats, Ints, call, inner, kernel
from ..interpolant import interpolate
from ..sections import end_slopes, find_theta
from . import layout as at

# Columns of `table[run]`. The first three change as the run goes on; the last three are results.
T, H, STEPS_LEFT, T_END, LONGEST, FAILED, CROSSED, SAMPLED = range(8)
COLUMNS = 8
# Rows of `values[run, row, state]`, in the order of the same rows of the lanes from SIGN on.
Y, SIGN, ATOL, LOW, HIGH, LEVEL = range(6)
VALUE_ROWS = 6


@inner
def _load(states: Floats, control: Floats, lane: int, row: Floats, values: Floats) -> None:
    for i in range(values.shape[1]):
        states[i, at.Y, lane] = values[Y, i]
        for k in range(SIGN, VALUE_ROWS):
            states[i, at.SIGN + k - SIGN, lane] = values[k, i]
    control[at.T, lane], control[at.H, lane], control[at.T_END, lane] = row[T], row[H], row[T_END]
    control[at.STEPS_LEFT, lane], control[at.LONGEST, lane] = row[STEPS_LEFT], row[LONGEST]
    control[at.RUNNING, lane], control[at.FRESH, lane], control[at.REJECTED, lane] = 1.0, 1.0, 0.0


@inner
def _unload(states: Floats, control: Floats, lane: int, row: Floats, values: Floats) -> None:
    for i in range(values.shape[1]):
        values[Y, i] = states[i, at.Y, lane]
        values[LOW, i], values[HIGH, i] = states[i, at.LOW, lane], states[i, at.HIGH, lane]
    row[T], row[H] = control[at.T, lane], control[at.H, lane]
    row[STEPS_LEFT], row[FAILED] = control[at.STEPS_LEFT, lane], control[at.FAILED, lane]
    control[at.RUNNING, lane], control[at.T_END, lane] = 0.0, control[at.T, lane]


@inner
def _read_step(states: Floats, control: Floats, lane: int, row: Floats, step: Floats, ring: Floats) -> None:
    """Copy the lane's last step to `step`, widen its ranges by the turns, and put any crossing in the `ring`."""
    n, start, zero = step.shape[2], control[at.STEP_START, lane], np.int64(0)
    for i in range(n):
        for term in range(8):
            step[0, term, i] = states[i, at.COEFFICIENTS + term, lane]
    for i in range(n):
        opening, closing = end_slopes(step, zero, i)
        if control[at.TURNS, lane] and opening * np.sign(closing) < 0:
            value = interpolate(step, zero, i, find_theta(step, zero, i, np.nan))
            states[i, at.LOW, lane] = min(states[i, at.LOW, lane], value)
            states[i, at.HIGH, lane] = max(states[i, at.HIGH, lane], value)
        level = states[i, at.LEVEL, lane]
        if step[0, 0, i] < level <= states[i, at.NEW, lane]:
            if len(ring):
                theta, place = find_theta(step, zero, i, level), int(row[CROSSED]) % len(ring)
                ring[place, 0] = start + theta * (control[at.T, lane] - start)
                for j in range(n):
                    ring[place, 1 + j] = interpolate(step, zero, j, theta)
            row[CROSSED] += 1


@inner
def _take_samples(control: Floats, lane: int, row: Floats, step: Floats, times: Floats, samples: Floats) -> None:
    start, end, k = control[at.STEP_START, lane], control[at.T, lane], int(row[SAMPLED])
    while k < len(times) and times[k] <= end:
        for i in range(step.shape[2]):
            samples[k, i] = interpolate(step, np.int64(0), i, (times[k] - start) / (end - start))
        k += 1
    row[SAMPLED], control[at.NEXT_SAMPLE, lane] = k, times[k] if k < len(times) else np.inf


@inner
def _copy_latest(ring: Floats, count: int, crossings: Floats) -> None:
    """Oldest first, and ending in the last row."""
    for back in range(1, min(count, len(ring)) + 1):
        for j in range(ring.shape[1]):
            crossings[len(ring) - back, j] = ring[(count - back) % len(ring), j]


@kernel
def run_queue(
    stepper: int,
    lanes: tuple[Floats, Floats, Floats, Floats, Floats, Ints],
    p: Floats,
    table: Floats,
    values: Floats,
    crossings: Floats,
    times: Floats,
    samples: Floats,
) -> None:
    """`lanes` is working space: states, parameters, control, one step, a ring of crossings each, and their runs."""
    states, params, control, step, rings, runs = lanes
    waiting = running = 0
    while True:
        for lane in range(len(runs)):
            if control[at.RUNNING, lane]:
                run = runs[lane]
                if control[at.READABLE, lane]:
                    _read_step(states, control, lane, table[run], step, rings[lane])
                    _take_samples(control, lane, table[run], step, times[run], samples[run])
                going = control[at.T, lane] < control[at.T_END, lane] and control[at.STEPS_LEFT, lane] > 0
                if going and not control[at.FAILED, lane]:
                    continue
                _unload(states, control, lane, table[run], values[run])
                _copy_latest(rings[lane], int(table[run, CROSSED]), crossings[run])
                running -= 1
            while waiting < len(table) and (table[waiting, FAILED] or not table[waiting, T] < table[waiting, T_END]):
                waiting += 1
            if waiting < len(table):
                _load(states, control, lane, table[waiting], values[waiting])
                for k in range(p.shape[1]):
                    params[1 + k, lane] = p[waiting, k]
                control[at.NEXT_SAMPLE, lane] = times[waiting, 0] if times.shape[1] else np.inf
                runs[lane], waiting, running = waiting, waiting + 1, running + 1
        if not running:
            return
        call(stepper, 0.0, states, params, control)
