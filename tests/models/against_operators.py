"""A closed formula held against the product of the rows of its lattice, in balls."""

from functools import cache

import numpy as np
from flint import acb

from models import formula
from models.bethe import refine_roots
from tn import scalar_product
from tn.numbers.precision import working_precision
from tn.numbers.systems.balls import BALLS
from tn.weights.tabulate import tabulate

DIGITS, BITS = 30, 1500


def operator_product(model, lattice):
    """Carry the amplitudes through the lattice one vertex at a time."""
    table = tabulate(model, lattice.rows, lattice.columns, BALLS)
    table = np.broadcast_to(table, lattice.shape + table.shape[2:])
    state = {lattice.top: acb(1)}
    for row, left, right in zip(table, lattice.left, lattice.right, strict=True):
        front = {(left, spins): amplitude for spins, amplitude in state.items()}
        for j, vertex in enumerate(row):
            behind, front = front, {}
            for (edge, spins), amplitude in behind.items():
                for bottom in (0, 1):
                    if (onward := edge + bottom - spins[j]) in (0, 1):
                        key = onward, (*spins[:j], bottom, *spins[j + 1 :])
                        weight = vertex[edge, bottom, onward, spins[j]]
                        front[key] = front.get(key, 0) + amplitude * weight
        state = {spins: amplitude for (edge, spins), amplitude in front.items() if edge == right}
    return state[lattice.bottom]


def check(model, lattice, exact_lattice=None):
    """The formula has every digit asked for, and its ball holds the lattice sum."""
    result = formula(model, lattice, DIGITS)
    with working_precision(BITS):
        expected = operator_product(model, exact_lattice() if exact_lattice else lattice)
        if expected.contains(0):
            assert expected.rad() < 1e-300
            assert complex(result) == 0
        else:
            assert expected.rel_accuracy_bits() > 200
            assert result.error < 10.0**-DIGITS
        assert result.ball.overlaps(expected)


@cache
def true_roots(model, v, w, twist):
    with working_precision(BITS):
        return tuple(refine_roots(model, v, w, twist))


def check_on_shell(model, u, v, w):
    """As `check`, where the roots v, also among the u, stand for the true solution."""

    def exact_lattice():
        roots = true_roots(model, tuple(v), tuple(w), getattr(v, "twist", 1))
        return scalar_product([roots[v.index(x)] if x in v else x for x in u], roots, w)

    check(model, scalar_product(u, v, w), exact_lattice)
