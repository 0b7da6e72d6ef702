import flint
import numpy as np
import pytest

import vertexnet as vn
from tn.lattice.building import build_grid
from tn.numbers.systems.polynomial_bytes import PolynomialGrowth, count_terms

a, b, c, d, e, f = X = flint.fmpz_mpoly_ctx.get(("x", 6)).gens()
MODELS = [
    vn.SixVertex(a, b, c),
    vn.GeneralSixVertex((a, b), (c, d), (e, f)),
    vn.GeneralSixVertex((a + 10**30 * b, 1), (c**2, c**4), (a * d, 1 - d)),
    vn.Model([[a, 0, 0, d], [0, b, c, 0], [0, e, b, 0], [f, 0, 0, a]]),
    vn.Model(lambda i, j: vn.SixVertex(X[i] - X[j + 3] + 1, X[i] - X[j + 3], 1).weights),
]
LATTICES = [
    vn.domain_wall(3),
    vn.Lattice(3, 3, "free", "free", "free", "free"),
    vn.Lattice(3, 3, periodic="both"),
    vn.Lattice(3, 3, top=[0, 1, 0], bottom=[1, 0, 0], periodic="rows", twist=f),
    vn.Lattice(3, 3, top=0, bottom=[1, 0, 0], periodic="rows", twist=[[1, f], [e, 1]]),
    vn.Lattice(3, 2, left=[(1, a + f)] * 3, right=1, top="open", bottom="open"),
]


def bound(model, lattice):
    return PolynomialGrowth(build_grid(model, lattice).groups).terms(np.prod(lattice.shape))


@pytest.mark.parametrize("model", MODELS)
def test_no_result_exceeds_the_bound(model):
    for lattice in LATTICES:
        terms, term_bytes = bound(model, lattice)
        value = vn.contract(model, lattice).value
        for entry in value.flat if isinstance(value, np.ndarray) else [value]:
            assert count_terms(entry) <= terms
            assert all(int(x).bit_length() <= 8 * (term_bytes - 8) for x in entry.coeffs())


def test_variables_that_the_others_determine_add_no_terms():
    assert bound(MODELS[0], vn.domain_wall(12))[0] <= 146 * 145 // 2 + 1
    assert bound(MODELS[1], vn.domain_wall(12))[0] <= 146 * 145 // 2 + 1


def test_a_dense_polynomial_holds_every_power():
    x = flint.fmpz_poly([0, 1])
    assert bound(vn.SixVertex(1, 1, x**1000), vn.domain_wall(3))[0] == 9001
