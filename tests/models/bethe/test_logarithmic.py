"""The quick proof, against the general one."""

import numpy as np
import pytest

from models import XXX, XXZ, bethe_roots
from models.bethe.enclose import enclose_separated, isolate
from models.bethe.family import family_of
from tn.numbers import convert, working_precision

W = [0.1 + 0.2j, -0.3 + 0.1j, 0.1 + 0.2j, 0.4 + 0.3j, -0.2 - 0.25j, 0.1 + 0.2j, 0.4 + 0.3j]


def quick(model, w, roots, twist=1, bits=200):
    equations = family_of(model).equations(np.array([w]), len(roots), twist)
    start = convert(np.array(roots, dtype=complex), "ball")
    with working_precision(bits):
        return equations, enclose_separated(equations.logarithms(), start, 1e-12, equations.scale)


@pytest.mark.parametrize("model", [XXZ(0.3 + 0.7j), XXX(0.8 + 0.3j)], ids=repr)
@pytest.mark.parametrize(("n", "twist"), [(1, 1), (2, 0.7 + 0.4j), (3, 1)])
@pytest.mark.parametrize("bits", [200, 1000])
def test_it_holds_the_solution_to_every_bit(model, n, twist, bits):
    equations, balls = quick(model, W, bethe_roots(model, W, n, twist=twist), twist, bits)
    with working_precision(4 * bits):
        expected = isolate(equations, balls)
        assert all(
            x.contains(y) and x.rad() < 2.0**-bits for x, y in zip(balls, expected, strict=True)
        )


def test_it_proves_nothing_else():
    model = XXZ(0.3 + 0.7j)
    roots = np.array(bethe_roots(model, W, 2))
    assert quick(model, W, roots + 5e-13)[1] is not None
    assert quick(model, W, roots + 2e-12)[1] is None
    assert quick(XXX(), [0] * 4, [0, -1])[1] is None
    assert quick(XXX(), [0] * 3, [-0.5, -0.5])[1] is None  # a solution, but not of distinct roots
