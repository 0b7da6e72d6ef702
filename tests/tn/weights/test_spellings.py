"""However weights are written, a lattice that cancels gets the right number or a warning."""

import functools

import mpmath as mp
import pytest

import vertexnet as vn
from tests.tn.weights import spellings
from tests.tn.weights.spellings import NOME, G
from tn.numbers import working_precision


def rapidities(n):
    return [k / n for k in range(n)], [k / n + 0.013 for k in range(n)]


def wall(n):
    return vn.domain_wall(*rapidities(n))


WALL, SMALL_WALL = wall(8), wall(6)
_V, _W = rapidities(9)
FELDERHOF_WALL = vn.domain_wall([(v, 0.3) for v in _V], [(w, 0.2) for w in _W])


@functools.cache
def baxter_by_mpmath():
    """From a table that mpmath fills at 80 digits, which involves no copy of a function."""
    context = mp.mp.clone()
    context.dps = 80
    m, eta = context.mpf(0.3), context.mpf(G)

    def vertex(x):
        a, b, c = (context.ellipfun("sn", y, m=m) for y in (eta - x, x, eta))
        d = context.sqrt(m) * a * b * c
        return [[a, 0, 0, d], [0, b, c, 0], [0, c, b, 0], [d, 0, 0, a]]

    rows, columns = rapidities(6)
    table = [[vertex(context.mpf(u) - w) for w in columns] for u in rows]
    return vn.contract(vn.Model(lambda i, j: table[i][j]), vn.domain_wall(6), precision=40)


FAMILIES = {
    "XXZ": (WALL, lambda: vn.formula(vn.XXZ(G), WALL, 40)),
    "FELDERHOF": (FELDERHOF_WALL, lambda: vn.formula(vn.Felderhof(), FELDERHOF_WALL, 40)),
    "EIGHT_VERTEX": (
        SMALL_WALL,
        lambda: vn.contract(vn.EightVertex(G, NOME), SMALL_WALL, precision=40),
    ),
    "BAXTER": (SMALL_WALL, baxter_by_mpmath),
}


@functools.cache
def expected(family):
    return FAMILIES[family][1]()


def as_model(spelling):
    return spelling if isinstance(spelling, vn.Model) else vn.Model(spelling)


def true_error(result, truth):
    with working_precision(300):
        return float(abs(result.ball.mid() / truth.ball.mid() - 1))


@pytest.mark.parametrize("family", ["XXZ", "FELDERHOF"])
def test_the_lattices_cancel(family):
    model, lattice = vn.Model(next(iter(getattr(spellings, family).values()))), FAMILIES[family][0]
    raw = vn.contract(model, lattice, method="sector", precision="double")
    assert true_error(raw, expected(family)) > 1e-9


@pytest.mark.parametrize(
    ("family", "name"), [(x, name) for x in FAMILIES for name in getattr(spellings, x)]
)
def test_every_digit_is_right(family, name):
    model, lattice = as_model(getattr(spellings, family)[name]), FAMILIES[family][0]
    for precision, promised in (None, 1e-10), (25, 1e-25):
        result = vn.contract(model, lattice, precision=precision)
        assert true_error(result, expected(family)) <= result.error + 1e-39 <= promised


@pytest.mark.parametrize("precision", [None, 25])
@pytest.mark.parametrize("name", spellings.ROUNDED)
def test_digits_that_cannot_be_recovered_are_named(name, precision):
    weights, culprit = spellings.ROUNDED[name]
    with pytest.warns(vn.PrecisionWarning, match=culprit):
        result = vn.contract(vn.Model(weights), wall(10), precision=precision)
    assert not result.rigorous
    assert result.error > min(true_error(result, vn.formula(vn.XXZ(G), wall(10))), 1)
