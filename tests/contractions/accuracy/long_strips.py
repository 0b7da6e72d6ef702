"""Seeded strips with repeated labels, whose roundings add up, and how true their errors are.

``python -m tests.contractions.accuracy.long_strips 60`` prints the worst of so many.
"""

import math
import sys
from functools import reduce

import numpy as np
from flint import acb, acb_mat

import vertexnet as vn
from contractions.accuracy.doubles import Check
from contractions.engines.seam import Settings
from contractions.job import Job
from contractions.running.runner import QUIET
from contractions.sources.lattices import LatticeSource
from tn.numbers import working_precision


def strip(rows, width=2):
    state = [k % 2 for k in range(width)]
    return vn.Lattice(rows, [0] * width, periodic="rows", top=state, bottom=state)


def balanced_label(gamma, real):
    """With Re(ab) = 0 the two eigenvalues 2ab ± c² of width 2 are equally large, and can cancel."""
    return complex(real, round(np.arccos(np.cosh(gamma) / np.cosh(2 * real + gamma)) / 2, 6))


def problem(seed):
    """γ, the labels that repeat, how often they do, and the width."""
    rng = np.random.default_rng(seed)
    gamma, length = float(rng.choice([0.5, 1.2, 2.0])), int(rng.integers(5_000, 30_000))
    label = balanced_label(gamma, round(rng.uniform(0.1, 1), 1))
    period, width = [
        ([label], 2),
        ([label, balanced_label(gamma, 0.25), balanced_label(gamma, 1.5)], 2),
        ([label], 3),
        ([-0.3 * label.real * gamma], 4),
    ][seed % 4]
    return gamma, period, length // len(period), width


def by_transfer_matrix(gamma, period, repeats, width):
    """Z of the `strip`, as an entry of a power of the matrix, which takes far less than a sweep."""

    def row(u):
        a, b, c = (acb(u) + gamma).sinh(), acb(u).sinh(), acb(gamma).sinh()
        blocks = np.array(
            [[[[a, 0], [0, b]], [[0, 0], [c, 0]]], [[[0, c], [0, 0]], [[b, 0], [0, a]]]]
        )
        line = blocks
        for _ in range(width - 1):
            line = [
                [sum(np.kron(line[i][k], blocks[k, j]) for k in (0, 1)) for j in (0, 1)]
                for i in (0, 1)
            ]
        return acb_mat((line[0][0] + line[1][1]).tolist())

    state = reduce(lambda number, k: 2 * number + k % 2, range(width), 0)
    with working_precision(400):
        return (math.prod(map(row, period)) ** repeats)[state, state]


def errors(gamma, period, repeats, width):
    """The true error of doubles and the one that they are given, even if that calls for digits."""
    job = Job(LatticeSource(vn.XXZ(gamma), strip(period * repeats, width)), Settings())
    weights = job.source.rounding_of(job.grid)
    check = Check.of(job.task, job.route, None)
    value = check.run(weights.grid, QUIET)
    with working_precision(128):
        true = abs(value.to_ball() / by_transfer_matrix(gamma, period, repeats, width) - 1)
    return float(true), check.accuracy(value, weights, QUIET).error


if __name__ == "__main__":
    ratios = [np.divide(*errors(*problem(seed))) for seed in range(int(sys.argv[1]))]
    print(f"{len(ratios)} strips, the true error at most {max(ratios):.3g} of the stated one")
