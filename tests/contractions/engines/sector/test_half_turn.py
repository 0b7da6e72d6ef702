"""A lattice that is its own half-turn image is swept down to its middle."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from flint import arb, fmpz_mpoly_ctx, fmpz_poly, nmod

import vertexnet as vn
from contractions.engines.sector import costs, half_turn
from contractions.engines.sector.by_rows import RowSchedule
from contractions.engines.sector.route import SectorRoute
from contractions.engines.sector.symmetry import half_turn_of
from tests.contractions.running.stopping import bits, contents, in_style, interrupt, saving_always
from tests.reference import brute_force, ice_mask, random_complex
from tests.strategies import table_model
from tn.lattice.building import build_grid
from tn.numbers import Scaled, working_precision
from tn.numbers.scaled import OutOfRangeError
from tn.numbers.systems.singles import SINGLES

RNG = np.random.default_rng(0)
# Both parities of the columns, and each remainder of the rows, which decides the last pass.
SHAPES = [*product((2, 3, 4, 5), (2, 3, 4, 5))]
COMPLEX = partial(random_complex, RNG)


def integers(most):
    return lambda *shape: RNG.integers(-most, most + 1, shape).astype(object)


def symmetric(draw, shape, arrows, sides="vectors", states=(2, 2)):
    """A random table and random boundaries, each added to its own image."""
    (rows, columns), flip = shape, slice(None, None, -1 if arrows else 1)
    table = draw(*shape, *states, *states) * ice_mask(*states).astype(int)
    table = table + table[::-1, ::-1, flip, flip, flip, flip].transpose(0, 1, 4, 5, 2, 3)
    left, top = draw(rows, states[0]), draw(columns, states[1])
    if sides == "fixed":
        left, top = (
            np.eye(2, dtype=int)[np.arange(rows) % 2],
            np.eye(2, dtype=int)[np.arange(columns) % 2],
        )
    ends = {"top": top.tolist(), "bottom": top[::-1, flip].tolist()}
    if sides in ("diagonal twist", "full twist"):
        twist = draw(states[0], states[0]) * (
            1 if sides == "full twist" else np.eye(states[0], dtype=int)
        )
        twist = (twist + twist[flip, flip].T).tolist()
        return table, vn.Lattice(*shape, **ends, periodic="rows", twist={"rows": twist})
    return table, vn.Lattice(*shape, left=left.tolist(), right=left[::-1, flip].tolist(), **ends)


def by_half(model, lattice, style="split", kind=None, numbers=None):
    grid, finish = build_grid(model, lattice, kind).prepared()
    grid = replace(grid, numbers=numbers or grid.numbers)
    route = SectorRoute.of(grid, RowSchedule.of(grid, False, False, style, halved=True), None, 0)
    assert route.schedule.turn
    return finish(route.run(grid).value)


def by_path(table, lattice):
    return vn.contract(table_model(table), lattice, "path").value


@pytest.mark.parametrize("sides", ["vectors", "fixed", "diagonal twist"])
@pytest.mark.parametrize("arrows", [False, True])
def test_generic_weights_of_every_parity(arrows, sides):
    for shape in SHAPES:
        table, lattice = symmetric(COMPLEX, shape, arrows, sides)
        small = shape[0] * shape[1] <= 6 or (sides == "fixed" and shape[0] * shape[1] <= 15)
        expected = (brute_force if small else by_path)(table, lattice)
        for style in ("plain", "split"):
            value = by_half(table_model(table), lattice, style).to_double()
            assert value == pytest.approx(expected, rel=1e-10), (shape, style)


@pytest.mark.parametrize("states", [(3, 2), (2, 3)])
@pytest.mark.parametrize("sides", ["vectors", "diagonal twist"])
def test_more_states_exactly(states, sides):
    for shape, arrows in zip(
        [(3, 3), (5, 3), (4, 3), (3, 4)], (True, False, True, True), strict=True
    ):
        table, lattice = symmetric(integers(9), shape, arrows, sides, states)
        assert by_half(table_model(table), lattice) == by_path(table, lattice)


def test_a_full_twist_is_halved_unless_a_middle_row_has_it():
    table, lattice = symmetric(integers(9), (4, 5), True, "full twist")
    assert by_half(table_model(table), lattice) == by_path(table, lattice)
    table, lattice = symmetric(integers(9), (3, 4), True, "full twist")
    assert half_turn_of(build_grid(table_model(table), lattice)) is None


@pytest.mark.parametrize("shape", [(4, 10), (3, 11), (5, 11)])
def test_every_ring_on_matrices_of_several_pages(shape, monkeypatch):
    monkeypatch.setattr(half_turn, "_STRETCH", 1)
    for most in (3, 2**70):
        table, lattice = symmetric(integers(min(most, 3)), shape, True)
        table = table * (most // 3)
        assert by_half(table_model(table), lattice) == by_path(table, lattice)
    table, lattice = symmetric(integers(10**6), shape, True)
    exact, model = by_path(table, lattice), table_model(table)
    assert exact != 0
    prime = 2**49 - 81
    assert by_half(table_model(table * nmod(1, prime)), lattice) == nmod(exact, prime)
    assert abs(by_half(model, lattice, kind="double").to_ball() / exact - 1) < 1e-9
    with working_precision(100):
        ball = by_half(model, lattice, kind="ball")
    assert ball.contains(exact)
    assert ball.rel_accuracy_bits() > 50


def test_singles():
    for n in (6, 7):
        table, lattice = symmetric(COMPLEX, (n, n), True)
        value = by_half(table_model(table), lattice, numbers=SINGLES).to_double()
        assert 1e-10 < abs(value / by_path(table, lattice) - 1) < 1e-3


@pytest.mark.parametrize("n", [4, 5])
@pytest.mark.parametrize("decades", [0, 8, 15, 25, 60])
def test_amplitudes_whose_products_leave_the_range_of_doubles(n, decades):
    """Positive weights cannot cancel, so a term that was lost would show."""

    def uneven(*shape):
        return 10.0 ** RNG.uniform(-decades, decades, shape)

    table, lattice = symmetric(uneven, (n, n + 2), True, "fixed")
    model = table_model(table)
    expected = vn.contract(model, lattice, "path", precision=20).ball
    assert abs(by_half(model, lattice).to_ball() / expected - 1) < 1e-13


def test_an_underflow_is_let_pass_only_if_it_cannot_matter():
    half_turn._check_underflow(Scaled.of(1.0), -400, 400, 100)
    half_turn._check_underflow(Scaled.of(0.0), -100, 100, 100)
    for total in (Scaled.of(0.0), Scaled.of(1.0, -600)):
        with pytest.raises(OutOfRangeError):
            half_turn._check_underflow(total, -400, 400, 100)


@pytest.mark.parametrize("side", range(5))
def test_a_last_bit_or_a_radius_breaks_the_symmetry(side):
    table, lattice = symmetric(COMPLEX, (5, 4), True)
    grid = build_grid(table_model(table), lattice)
    arrays = [array.copy() for array in grid.arrays]
    arrays[side][1, 1] *= 1 + 2**-52
    assert half_turn_of(grid)
    assert half_turn_of(grid.with_arrays(arrays)) is None
    grid = build_grid(table_model(table), lattice, "ball")
    arrays = [array.copy() for array in grid.arrays]
    arrays[side][1, 1] *= arb(1, 1e-40)
    assert half_turn_of(grid)
    assert half_turn_of(grid.with_arrays(arrays)) is None


def test_a_route_examines_the_numbers_of_each_run():
    table, lattice = symmetric(integers(9), (4, 4), True)
    grid, _ = build_grid(table_model(table), lattice).prepared()
    route = SectorRoute.of(grid, RowSchedule.of(grid, False, False, "split", halved=True), None, 0)
    table[1, 1, 0, 0, 0, 0] += 1
    grid, finish = build_grid(table_model(table), lattice).prepared()
    assert not route.holds_for(grid)
    assert finish(route.run(grid).value) == by_path(table, lattice)


def test_what_people_type_is_halved():
    ice, labels = vn.SixVertex(1, 1, 1), [0.1, 0.3, 0.4] * 2 + [0.7] * 10 + [0.4, 0.3, 0.1] * 2
    halved = [
        (ice, vn.domain_wall(22)),
        (vn.SixVertex(0.9, 1.1j, 0.7), vn.domain_wall(23)),
        (vn.XXZ(0.4), vn.domain_wall(np.add(labels, 1j), labels)),
        (ice, vn.Lattice(20, 20, "free", "free", "free", "free")),
        (vn.SixVertex(1, 1, fmpz_poly([0, 1])), vn.domain_wall(7)),
    ]
    for problem in halved:
        assert "half" in vn.plan(*problem, "sector").name
    assert "half" not in vn.plan(vn.GeneralSixVertex((2, 3), 1, 1), vn.domain_wall(22)).name
    # Products of polynomials in many variables would take longer than the rows that they spare.
    x = fmpz_mpoly_ctx.get(("x", 6)).gens()
    assert (
        "half"
        not in vn.plan(vn.XXX(1), vn.domain_wall(x[:3] + x[2::-1], x[3:] + x[:2:-1]), "sector").name
    )


@pytest.mark.parametrize(("n", "count"), [(6, 7436), (7, 218348)])
def test_polynomials(n, count):
    problem = vn.SixVertex(1, 1, fmpz_poly([0, 1])), vn.domain_wall(n)
    value = vn.contract(*problem, "sector").value
    assert value == vn.contract(*problem, "path").value
    assert value(1) == count


@pytest.mark.parametrize("n", [6, 7])
@pytest.mark.parametrize(
    ("style", "c"), [("split", 0.7 + 0.1j), ("split", 3), ("plain", fmpz_poly([0, 1]))]
)
def test_it_resumes_with_the_same_bits(n, style, c, tmp_path, monkeypatch):
    monkeypatch.setattr(costs, "_PAIRING", 0)
    call = partial(vn.contract, vn.SixVertex(2, 1, c), vn.domain_wall(n), "sector")
    with in_style(style):
        expected = bits(call())
        with saving_always() as saves:
            call(checkpoint=tmp_path / "all")
        for after in range(1, min(len(saves), 7)):
            interrupt(call, tmp_path / str(after), after)
            assert bits(call(checkpoint=tmp_path / str(after))) == expected
    assert any(b"half_turn" in content for content in contents(tmp_path / "1").values())
