"""The loops that move the elastic net's state, mode by mode.

The modes are those of the Hartley transform along each axis. It is real and its own inverse, and
as a product with a matrix it costs little beside the competition. `bases` has both matrices.
`tension` is the stiffness times the squared wavenumber, for each row of the state that is free to
move; these are the last two, or all four.
"""

from typing import TypeAlias

import numpy as np

from netsim.arrays import Array
from netsim.jit import jit

MOST_HALVINGS = 10

STRIDE, TAKEN = range(2)
"""The places in a descent's progress. Both count the shortest steps."""

OVER, STUCK, UNTRIED = 0, -1, 1 << MOST_HALVINGS + 1
"""Strides: the whole step is taken; no part of it will do; its start is yet to be evaluated."""

_WHOLE = 1 << MOST_HALVINGS
_ROUNDING = 1e-13

Bases: TypeAlias = tuple[Array, Array]


def hartley_basis(size: int) -> Array:
    """Return the orthogonal, symmetric matrix of the transform."""
    phases = 2 * np.pi / size * (np.outer(range(size), range(size)) % size)
    return (np.cos(phases) + np.sin(phases)) / np.sqrt(size)  # type: ignore[no-any-return]


@jit()
def transformed(bases: Bases, values: Array, rows: int) -> Array:
    """Transform the last so many rows of a state; shape (rows, cells)."""
    down, across = bases
    images = values[values.size - rows * len(down) * len(across) :].reshape(-1, len(across))
    half = np.dot(images, across).reshape(rows, len(down), len(across))
    whole = np.empty_like(half)
    for row in range(rows):
        np.dot(down, half[row], whole[row])
    return whole.reshape(rows, -1)


@jit()
def velocity_of(bases: Bases, tension: Array, state: Array, force: Array) -> tuple[Array, float]:
    """Return the modes of the velocity, and the energy of stretching for a unit of area."""
    modes, energy = transformed(bases, state, len(tension)), 0.0
    velocity = transformed(bases, force, len(tension))
    for row in range(len(tension)):
        for mode in range(tension.shape[1]):
            velocity[row, mode] -= tension[row, mode] * modes[row, mode]
            energy += tension[row, mode] * modes[row, mode] ** 2
    return velocity, energy / (2 * tension.shape[1])


@jit()
def _move(bases: Bases, gains: Array, velocity: Array, start: Array, end: Array) -> None:
    """Take a step. `gains` has a row for each one of the velocity, and then that between u's."""
    (rows, cells), high, wide = velocity.shape, len(bases[0]), len(bases[1])
    change = np.empty_like(velocity)
    for row in range(rows):
        for mode in range(cells):
            change[row, mode] = gains[row, mode] * velocity[row, mode]
    for row in range(rows - 2):  # a gain that is odd along both axes acts on the opposite mode
        for down in range(high):
            for across in range(wide):
                mode = down * wide + across
                opposite = (high - down if down else 0) * wide + (wide - across if across else 0)
                change[row, mode] -= gains[rows, mode] * velocity[1 - row, opposite]
    moved = transformed(bases, change.reshape(change.size), rows).reshape(change.size)
    fixed = start.size - moved.size
    for item in range(start.size):
        end[item] = start[item] + (moved[item - fixed] if item >= fixed else 0.0)


@jit()
def descend(
    bases: Bases,
    tension: Array,
    gains: Array,
    is_evaluated: int,
    force: Array,
    coverage: Array,
    state: Array,
    start: Array,
    velocity: Array,
    energy: Array,
    progress: Array,
) -> None:
    """Keep the `state` if its pull shows that it lowers the energy, and propose the next one.

    A step that would raise the energy is taken in halves. `start` is the last state that was kept,
    with its `velocity` and its `energy`, which is laid out like `coverage`. A learning step begins
    with a state that is not evaluated, and usually is the `start`.
    """
    if not is_evaluated:
        is_known = not np.isnan(energy[0]) and np.array_equal(state, start)
        progress[STRIDE], progress[TAKEN] = _WHOLE if is_known else UNTRIED, 0
    else:
        modes, stretch = velocity_of(bases, tension, state, force)
        is_first = progress[STRIDE] == UNTRIED
        if is_first or coverage[0] + stretch <= energy[0] + energy[1] + _ROUNDING:
            _copy(state, start)
            _copy(modes.reshape(modes.size), velocity)
            energy[0], energy[1] = coverage[0] + stretch, coverage[1]
            taken = progress[TAKEN] = 0 if is_first else progress[TAKEN] + progress[STRIDE]
            progress[STRIDE] = _WHOLE if is_first else (taken & -taken) % _WHOLE
            if np.isnan(energy[0]):
                progress[STRIDE] = OVER
        elif progress[STRIDE] > 1:
            progress[STRIDE] //= 2
        else:
            progress[STRIDE], energy[0] = STUCK, np.nan
    if 0 < progress[STRIDE] < UNTRIED:
        halvings = MOST_HALVINGS - round(np.log2(progress[STRIDE]))
        _move(bases, gains[halvings], velocity.reshape(tension.shape), start, state)


@jit()
def follow(
    bases: Bases,
    tension: Array,
    gains: Array,
    s_real: Array,
    s_imag: Array,
    force: Array,
    state: Array,
    guard: Array,
) -> None:
    """Move the state under the force of these stimuli. If z runs away, make `guard` NaN."""
    _move(bases, gains[0], velocity_of(bases, tension, state, force)[0], state, state)
    square = 4.0
    for item in range(s_real.size):
        square = max(square, s_real[item] ** 2 + s_imag[item] ** 2)
    # Exact dynamics keep z among the stimuli; a little overshoot is noise.
    for item in range(state.size // 2, state.size):
        if not state[item] ** 2 < 9 * square:
            guard[0] = np.nan


@jit()
def _copy(source: Array, out: Array) -> None:
    for item in range(out.size):
        out[item] = source[item]
