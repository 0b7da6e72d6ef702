"""Probabilities and samples by free fermions, against the sweep and exact frequencies."""

import math
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from scipy.stats import chi2, chisquare

import vertexnet as vn
from tests.contractions.engines.fermion.free_cases import free_problem, free_table, lattice_with
from tests.strategies import table_model

wall = vn.domain_wall
by_fermions = partial(vn.vertex_probabilities, method="fermion")
shuffled = partial(vn.sample, method="fermion")


@pytest.mark.parametrize("boundary", ["fixed", "pins", "rows", "columns"])
def test_probabilities_agree_with_the_other_engines(boundary):
    problems = [free_problem(boundary, seed, most=4) for seed in range(24)]
    problems = [(table, x) for table, x in problems if vn.contract(table_model(table), x).value]
    expected = [
        vn.vertex_probabilities(table_model(table), x, "exact", method="path")
        for table, x in problems
    ]
    assert len(problems) > 8
    for (table, lattice), exact in zip(problems, expected, strict=True):
        assert np.array_equal(by_fermions(table_model(table), lattice, "exact"), exact)
        scale = math.lcm(*(Fraction(x).denominator for x in table.flat))
        found = by_fermions(table_model((table * scale).astype(float)), lattice)
        assert found == pytest.approx(exact.astype(float), abs=1e-12)


def test_probabilities_that_cancel():
    lattice = wall([(1, 0.1)] * 7, [(0, 0.1)] * 7)
    expected = vn.vertex_probabilities(vn.Felderhof(), lattice, method="path")
    found = by_fermions(vn.Felderhof(), lattice)
    assert found == pytest.approx(expected, abs=1e-10 * np.abs(expected).max())


def test_the_first_row_of_a_large_wall_is_binomial():
    n = 36
    found = vn.vertex_probabilities(vn.SixVertex(1, 1, 2**0.5), wall(n))
    binomial = [math.comb(n - 1, k) / 2 ** (n - 1) for k in range(n)]
    assert found[0, :, 0, 1, 1, 0] == pytest.approx(binomial, abs=1e-10)


def plant_configurations(table, lattice, rng, zeros):
    """Draw vertices again until some configurations have weight, with zeros all around them."""
    if not vn.contract(ice := vn.SixVertex(3, 4, 5), lattice).value:
        return
    planted = vn.sample(ice, lattice, 2, rng)
    for place in np.ndindex(lattice.shape):
        while not all(table[place][tuple(x.vertices[place])] for x in planted):
            table[place] = free_table(rng, 1, 1, zeros, least=1)[0, 0]


@pytest.mark.parametrize("zeros", [0, 0.1, 0.4])
@pytest.mark.parametrize("boundary", ["wall", "fixed", "pins"])
def test_samples_have_the_exact_frequencies(boundary, zeros):
    """Every configuration has its weight over Z, and a lattice with none is refused."""
    statistic, freedom, count = 0, 0, 1500
    for seed in range(16 if zeros else 8):
        rng = np.random.default_rng(seed)
        shape = (3 + seed % 2,) * 2 if boundary == "wall" else tuple(rng.integers(2, 6, 2).tolist())
        table = free_table(rng, *shape, zeros, least=1)
        lattice = wall(shape[0]) if boundary == "wall" else lattice_with(boundary, rng, *shape)
        if zeros and seed % 4:
            plant_configurations(table, lattice, rng, zeros)
        if not (total := vn.contract(table_model(table), lattice, "sector").value):
            with pytest.raises(vn.InputError):
                shuffled(table_model(table), lattice)
            continue
        drawn = Counter(shuffled(table_model(table), lattice, count, seed))
        weights = [
            math.prod(table[place][tuple(x.vertices[place])] for place in np.ndindex(shape))
            for x in drawn
        ]
        assert all(weights)
        expected = np.array([float(count * weight / total) for weight in weights])
        common, seen = expected >= 10, np.array(list(drawn.values()))
        if (rest := count - expected[common].sum()) > 1e-6 or common.sum() > 1:
            rests = ([count - seen[common].sum()], [rest]) if rest > 1e-6 else ([], [])
            statistic += chisquare([*seen[common], *rests[0]], [*expected[common], *rests[1]])[0]
            freedom += common.sum() + len(rests[0]) - 1
    assert freedom > 5
    assert chi2.sf(statistic, freedom) > 1e-3


def test_a_large_sample_is_frozen_outside_the_arctic_circle():
    n = 120
    assert len(vn.sample(vn.SixVertex(3, 4, 5), wall(300))) == 1
    (drawn,) = vn.sample(vn.SixVertex(1, 1, 2**0.5), wall(n))
    matrix = drawn.alternating_sign_matrix()
    assert (matrix.sum(axis=0) == 1).all()
    assert np.isin(matrix.cumsum(axis=1), (0, 1)).all()
    radii = np.hypot(*(np.argwhere(matrix) - (n - 1) / 2).T) / (n / 2)
    assert 0.97 < radii.max() < 1.1
