"""The free-fermion engine against the sector engine, brute force and closed forms."""

import math
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import acb, fmpq_mat, fmpq_poly, fmpz_mod_ctx, fmpz_poly, nmod, nmod_mpoly_ctx
from scipy.special import cosdg, sindg

import vertexnet as vn
from contractions.engines.fermion import fermion_engine
from contractions.engines.fermion.condition import SIX
from contractions.engines.fermion.fermion_engine import fermion_route
from contractions.running.runner import QUIET
from tests.contractions.engines.fermion.free_cases import BOUNDARIES, free_problem, free_table
from tests.reference import FELDERHOF_S, P, Q, R, U, V, W, brute_force, random_complex
from tests.strategies import table_model
from tn.lattice.building import build_grid
from tn.numbers import to_ball, working_precision
from tn.numbers.systems.balls import BALLS
from tn.numbers.systems.ring import rational_determinant

wall, FELDERHOF = vn.domain_wall, vn.Felderhof()


def by_fermions(model, lattice, **options):
    return vn.contract(model, lattice, method="fermion", **options)


def real_wall(n):
    return wall([(k / n, 0.3137) for k in range(n)], [(k / n + 0.013, 0.2071) for k in range(n)])


def complex_wall(n):
    return wall(*([tuple(x) for x in y] for y in random_complex(np.random.default_rng(n), 2, n, 2)))


def is_covered(result, expected):
    with working_precision(256):
        expected = to_ball(expected)
        return abs(to_ball(result.value) - expected) <= result.error * abs(expected)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_exact_sums_agree_with_the_sector_engine(boundary):
    values = []
    for seed in range(30):
        table, lattice = free_problem(boundary, seed, most=4)
        values.append(by_fermions(table_model(table), lattice).value)
        assert values[-1] == vn.contract(table_model(table), lattice, method="sector").value, seed
    assert np.count_nonzero(values) > 10


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_doubles_and_digits_agree_with_exact_sums(boundary):
    for seed in range(0, 30, 2):
        table, lattice = free_problem(boundary, seed, most=4)
        if not (exact := vn.contract(table_model(table), lattice, method="sector").value):
            continue
        # A float is an exact number, so the weights stay free if each is a short one.
        scale = math.lcm(*(Fraction(x).denominator for x in table.flat))
        floats = table_model((table * scale).astype(float) * (1j if seed % 4 else 1))
        expected = to_ball(exact) * (scale * acb(1j if seed % 4 else 1)) ** math.prod(lattice.shape)
        found = by_fermions(floats, lattice)
        assert (found.rigorous, found.error < 1e-10) == (True, True), seed
        assert complex(found) == pytest.approx(complex(expected), rel=1e-13)
        raw = by_fermions(floats, lattice, precision="double")
        assert complex(raw) == pytest.approx(complex(expected), rel=1e-13)
        digits = by_fermions(table_model(table), lattice, precision=40)
        with working_precision(256):
            assert digits.error < 1e-40
            assert to_ball(digits.value).overlaps(to_ball(exact)), seed


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_ball_holds_the_sum_for_any_weights_within_the_balls(boundary):
    """The weights that are summed by brute force are not free, by nearly all of their radii."""
    radius, narrow = Fraction(1, 2**70), 0
    for seed in range(12):
        table, lattice = free_problem(boundary, seed, most=3)
        signs = np.random.default_rng(seed).choice([-1, 1], table.shape).astype(object)
        moved = table * (1 + signs * radius * Fraction(99, 100))
        with working_precision(400):
            grid = build_grid(table_model(table), lattice).map(BALLS.convert, BALLS)
            grid.weights[...] *= to_ball(1).real + type(to_ball(1).real)(0, float(radius))
            grid, _ = grid.prepared()
            ball = to_ball(fermion_route(grid).run(grid, QUIET).value[()])
            assert ball.contains(to_ball(brute_force(moved, lattice))), seed
            narrow += ball.rel_accuracy_bits() > 30
    assert narrow >= 3


@pytest.mark.parametrize("n", range(3))
def test_scalar_products_off_shell(n):
    u, v, w = (list(zip(*pair, strict=True)) for pair in ((U, P), (V, Q), (W, R)))
    found = by_fermions(FELDERHOF, vn.scalar_product(u[:n], v, w))
    assert found.value == pytest.approx(FELDERHOF_S[n], rel=1e-12)


@pytest.mark.parametrize("lattice", [real_wall(40), complex_wall(40)], ids=["real", "complex"])
def test_auto_takes_felderhof_past_the_reach_of_a_sweep(lattice):
    found = vn.contract(FELDERHOF, lattice)
    assert (found.method, found.rigorous) == ("fermion", True)
    assert found.error < 1e-10
    assert abs(complex(found / vn.formula(FELDERHOF, lattice, precision=30)) - 1) < found.error
    assert vn.compare(FELDERHOF, lattice, precision=50).ok


def test_a_pythagorean_triple_on_100_lines():
    assert vn.contract(vn.SixVertex(3, 4, 5), wall(100)).value == 5**10000


def test_xxz_at_delta_zero_and_tokuyama():
    lattice = wall([k / 37 for k in range(36)], [k / 41 + 0.1j for k in range(36)])
    assert vn.plan(vn.XXZ(delta=0), lattice).method == "fermion"
    assert vn.compare(vn.XXZ(delta=0), lattice).ok
    lattice = wall(range(1, 41), 40)
    assert vn.compare(vn.Tokuyama(Fraction(2, 3)), lattice, method="fermion").ok


@pytest.mark.parametrize("residue", [lambda x: nmod(x, 13), fmpz_mod_ctx(2**127 - 1)])
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_residues(boundary, residue):
    for seed in range(4):
        table, lattice = free_problem(boundary, seed, most=4)
        table = (table * math.lcm(*(Fraction(x).denominator for x in table.flat))).tolist()
        table = np.vectorize(int, otypes=[object])(table)
        found = by_fermions(table_model(np.vectorize(residue, otypes=[object])(table)), lattice)
        assert found.value == residue(vn.contract(table_model(table), lattice).value)


@pytest.mark.parametrize("x", [fmpz_poly([0, 1]), sympy.Symbol("x")], ids=["flint", "sympy"])
def test_polynomials(x):
    model = vn.SixVertex(1 - x**2, 2 * x, 1 + x**2)
    for lattice in wall(4), vn.Lattice(3, 3, periodic="both"):
        assert by_fermions(model, lattice).value == vn.contract(model, lattice, "sector").value


def test_polynomials_in_several_variables():
    t, *z = sympy.symbols("t z:3")
    model, lattice = vn.Tokuyama(t), wall(z, 3)
    assert by_fermions(model, lattice).value == vn.contract(model, lattice, "sector").value


def test_weights_that_are_free_to_rounding_are_covered_by_the_error():
    c, n = 2**0.5, 12
    found = by_fermions(vn.SixVertex(1, 1, c), wall(n))
    exact = vn.contract(vn.SixVertex(1, 1, Fraction(c)), wall(n)).value
    assert found.rigorous
    assert found.error < 1e-12
    assert is_covered(found, exact)
    assert not is_covered(found, exact * Fraction(10**12 + 1, 10**12))
    large = vn.contract(vn.SixVertex(1, 1, c), wall(60))
    assert large.method == "fermion"
    assert large.error < 1e-10
    assert large.log.real == pytest.approx(1800 * math.log(2), rel=1e-14)


def test_digits_are_never_taken_from_weights_that_are_free_only_to_rounding():
    model = vn.SixVertex(1, 1, 2**0.5)
    with pytest.raises(vn.InputError, match="only to the rounding"):
        by_fermions(model, wall(6), precision=30)
    assert vn.plan(model, wall(22), precision=30).method == "sector"
    assert vn.plan(vn.SixVertex(1, 1, "sqrt(2)"), wall(22), precision=30).method == "fermion"


def test_rounded_weights_that_cancel_go_elsewhere():
    model, lattice = vn.SixVertex(math.cosh(1), 1j * math.sinh(1), 1), wall(6)
    report = vn.profile(model, lattice, ["sector", "fermion"])
    assert [row.status for row in report] == ["ok", "not applicable"]
    with pytest.raises(vn.InputError, match="free only to rounding"):
        by_fermions(model, lattice)
    assert vn.plan(model, wall(26)).method == "sector"
    assert not vn.plan(model, wall(60)).fits
    with pytest.raises(vn.TooLargeError):
        vn.contract(model, wall(60))


def test_weights_that_exist_only_in_doubles_give_an_estimate():
    def weights(v, w):
        table = np.zeros((2,) * 4)
        a, b = (f(np.degrees(0.7 + (v - w) / 99)) for f in (cosdg, sindg))
        table[tuple(np.transpose(SIX))] = a, a, b, b, 1, 1
        return table

    lattice = wall([k / 7 for k in range(34)], [k / 9 for k in range(34)])
    found = vn.contract(vn.Model(weights), lattice)
    expected = math.prod(
        math.cos((x[i] - x[j]) / 99)
        for x in (lattice.rows, lattice.columns)
        for i in range(34)
        for j in range(i)
    )
    assert (found.method, found.rigorous) == ("fermion", False)
    assert abs(found.value / expected - 1) < found.error < 1e-10


UNSUITED = {
    "break a\\+ a-": (vn.SixVertex(3, 4, 5 + 1e-13), wall(4)),
    "ice rule|break a": (vn.EightVertex(0.3, 0.2), wall(3)),
    "two states": (vn.NineteenVertex(0.5), vn.Lattice([0.1, 0.9], [0.3, 0.7], 0, 2, 0, 2)),
    "open edges": (vn.SixVertex(3, 4, 5), vn.Lattice(2, 2, 0, 1, 0, "open")),
    "opposite sides": (vn.SixVertex(3, 4, 5), vn.Lattice(2, 2, 0, 1, "free", "free")),
    "not diagonal": (
        vn.SixVertex(3, 4, 5),
        vn.Lattice(2, 2, top=0, bottom=0, periodic="rows", twist=[[1, 1], [1, 1]]),
    ),
    "odd prime": (vn.SixVertex(*(nmod(x, 15) for x in (3, 4, 5))), wall(3)),
    "integers as coefficients": (vn.SixVertex(*(fmpq_poly([0, x], 7) for x in (3, 4, 5))), wall(3)),
}


@pytest.mark.parametrize("reason", UNSUITED)
def test_it_says_why_it_does_not_suit(reason):
    with pytest.raises(vn.InputError, match=reason) as caught:
        by_fermions(*UNSUITED[reason])
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert vn.contract(*UNSUITED[reason]).method != "fermion"


def test_one_vertex_that_is_not_free_is_enough():
    table = free_table(np.random.default_rng(0), 40, 40)
    assert vn.plan(table_model(table), wall(40)).method == "fermion"
    table[23, 31, 0, 0, 0, 0] += Fraction(1, 10**30)
    assert not vn.plan(table_model(table), wall(40)).fits


def test_plans_profiles_batches_and_checkpoints(tmp_path):
    lattice = complex_wall(34)
    plan = pickle.loads(pickle.dumps(vn.plan(FELDERHOF, lattice)))
    assert plan.method == "fermion"
    assert sum(step.flops for step in plan.steps) == plan.flops
    first = plan.contract(FELDERHOF, lattice, checkpoint=tmp_path)
    assert vn.contract(FELDERHOF, lattice, checkpoint=tmp_path).log == first.log
    many = vn.contract_many(FELDERHOF, [lattice, real_wall(34)])
    assert [x.method for x in many] == ["fermion"] * 2
    assert all(x.error < 1e-10 for x in many)
    assert complex(many[0] / first) == pytest.approx(1, rel=1e-12)
    assert vn.profile(FELDERHOF, complex_wall(2))["fermion"].difference < 1e-12
    assert not vn.plan(FELDERHOF, complex_wall(40), precision="double").fits
    with pytest.raises(vn.TooLargeError):
        plan.contract(vn.XXZ(0.5), wall(34, 34))
    with pytest.raises(vn.TooLargeError, match="memory"):
        by_fermions(FELDERHOF, lattice, memory_limit="10kB")


def test_a_batch_that_its_first_pass_cannot_settle_is_checked_again():
    """Two lattices lie beside a zero and need more bits, and the last needs another engine."""
    columns = [(k / 16, 0.25) for k in range(6)]
    small = [(0, 0.25), (Fraction(1, 2) + Fraction(1, 10**200), 0.25), *columns[2:]]
    lattices = [wall(small, columns), wall(small[::-1], columns), complex_wall(6)]
    for found, lattice in zip(
        vn.contract_many(FELDERHOF, lattices, "fermion"), lattices, strict=True
    ):
        assert complex(found / vn.formula(FELDERHOF, lattice)) == pytest.approx(1, rel=1e-10)
    model = vn.SixVertex(math.cosh(0.1), 1j * math.sinh(0.1), 1)
    (found,) = vn.contract_many(model, [wall(20)])
    assert found.method == "sector"
    assert found.value == pytest.approx(vn.contract(model, wall(20), "sector").value, rel=1e-10)


def test_a_raw_pass_goes_on_until_its_ball_is_narrow():
    model, lattice = vn.Tokuyama(1.0), wall([1000.0**k for k in range(16)], 16)
    raw = by_fermions(model, lattice, precision="double")
    assert complex(raw / vn.formula(model, lattice)) == pytest.approx(1, rel=1e-12)


def test_products_that_underflow_do_not_pass_for_free():
    table = np.zeros((2,) * 4)
    table[tuple(np.transpose(SIX))] = 1, 1, 1, 1, 1e170, 1e-170
    with pytest.raises(vn.InputError, match="break a"):
        by_fermions(vn.Model(table), wall(3), precision="double")


@pytest.mark.parametrize("precision", [None, "double", 20])
def test_pins_that_leave_no_configuration(precision):
    lattice = replace(wall(12), pins={(0, 5, "bottom"): 1, (0, 9, "bottom"): 1})
    assert by_fermions(vn.SixVertex(3.0, 4.0, 5.0), lattice, precision=precision).value == 0


def test_a_determinant_far_below_its_entries():
    q, pins = Fraction(1, 10**30), {(0, 5, "bottom"): 1, (6, 6, "bottom"): 1, (8, 3, "left"): 1}
    problem = vn.SixVertex(2 * q, 1 - q * q, 1 + q * q), replace(wall(12), pins=pins)
    exact = vn.contract(*problem, "sector")
    assert complex(by_fermions(*problem, precision=20) / exact) == pytest.approx(1, rel=1e-15)


def test_digits_fall_back_when_a_defect_shows_late(monkeypatch):
    model, lattice = vn.SixVertex(1, 1, 2**0.5), wall(18)
    plan = vn.plan(vn.SixVertex(1, 1, "sqrt(2)"), lattice, precision=30)
    expected = vn.contract(model, lattice, "sector", precision=30)
    assert plan.method == "fermion"
    assert plan.contract(model, lattice).ball.overlaps(expected.ball)
    # As if the defect were too small to be seen with the bits that planning has.
    monkeypatch.setattr(fermion_engine, "is_free_only_to_rounding", lambda grid: False)
    assert vn.plan(model, lattice, precision=30).method == "fermion"
    (found,) = vn.contract_many(model, [lattice], precision=30)
    assert found.ball.overlaps(expected.ball)


def test_polynomials_over_residues_are_left_to_other_engines():
    (x,) = nmod_mpoly_ctx.get(("x",), modulus=7).gens()
    with pytest.raises(vn.InputError, match="integers as coefficients"):
        by_fermions(vn.SixVertex(1 - x * x, 2 * x, 1 + x * x), wall(3))


@pytest.mark.parametrize("seed", range(3))
def test_a_determinant_by_primes_is_flints(seed):
    entries = np.random.default_rng(seed).integers(-99, 99, (110, 110)).tolist()
    matrix, fractions = fmpq_mat(entries) / 6, []
    assert rational_determinant(matrix, fractions.append) == matrix.det()
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
