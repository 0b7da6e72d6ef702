"""Starting states that a symmetry of the weights relates are swept once."""

from itertools import product

import numpy as np
import pytest
from flint import arb, fmpz_poly

import vertexnet as vn
from contractions.engines.sector.by_rows import RowSchedule
from contractions.engines.sector.enumeration import Enumeration
from contractions.engines.sector.route import SectorRoute
from contractions.engines.sector.symmetry import Symmetry, symmetry_of
from tests.contractions.running.stopping import in_style
from tests.reference import TORUS_ICE, ice_mask, random_complex
from tests.strategies import table_model
from tn.lattice.building import build_grid
from tn.numbers import working_precision

TORUS = vn.Lattice(5, 6, periodic="both")


def twisted(**twist):
    return vn.Lattice(5, 6, periodic="both", twist=twist)


CASES = {
    "ice": (vn.SixVertex(1, 1, 1), TORUS, 24),
    "a, b and c": (vn.SixVertex(2, 3, 5), TORUS, 24),
    "fields": (vn.GeneralSixVertex((2, 3), (5, 7), 11), TORUS, 12),
    "c+ is not c-": (vn.GeneralSixVertex(2, 3, (5, 7)), TORUS, 12),
    "all differ": (vn.GeneralSixVertex((2, 3), (5, 7), (11, 13)), TORUS, 6),
    "twisted rows": (vn.SixVertex(2, 3, 5), twisted(rows=7), 12),
    "twisted columns": (vn.SixVertex(2, 3, 5), twisted(columns=7), 12),
    "rows that flip": (vn.SixVertex(2, 3, 5), twisted(rows=[[0, 1], [1, 0]]), 4),
    "columns that flip": (vn.SixVertex(2, 3, 5), twisted(columns=[[1, 1], [1, 1]]), 1),
    "staggered": (vn.XXX(1), vn.Lattice([3, 4, 9], [0, 1] * 3, periodic="both"), 6),
    "inhomogeneous": (vn.XXX(1), vn.Lattice([3, 4, 9], [0, 1, 5, 1, 7], periodic="both"), 2),
    "a pin": (vn.SixVertex(2, 3, 5), TORUS.pinned({(0, 0, "left"): 1}), 1),
    "cylinder": (vn.SixVertex(1, 1, 2), vn.Lattice(4, 5, "free", "free", periodic="columns"), 4),
    "three states": (
        vn.Model(ice_mask(3, 3)),
        vn.Lattice(3, 4, periodic="both", twist={"rows": [1, 2, 7]}),
        4,
    ),
    "a variable": (vn.SixVertex(1, 1, fmpz_poly([0, 1])), vn.Lattice(4, 4, periodic="both"), 16),
}


def by_symmetry(model, lattice):
    """By rows, whichever way would be quicker."""
    grid, finish = build_grid(model, lattice).prepared()
    return finish(
        SectorRoute.of(grid, RowSchedule.of(grid, False, False, "plain", symmetric=True), None, 0)
        .run(grid)
        .value
    )


@pytest.mark.parametrize("name", CASES)
def test_it_uses_what_the_weights_have_and_no_more(name):
    model, lattice, order = CASES[name]
    symmetry = symmetry_of(build_grid(model, lattice))
    assert (symmetry.order if symmetry else 1) == order
    assert by_symmetry(model, lattice) == vn.contract(model, lattice, "path").value


@pytest.mark.parametrize("operations", [*product((False, True), repeat=3)])
def test_each_symmetry_alone_at_generic_weights(operations):
    """A random table is added to its own image, which leaves it that one symmetry."""
    sideways, upside_down, arrows = operations
    table = random_complex(np.random.default_rng(0), 3, 4, 2, 2, 2, 2) * ice_mask()
    image = table[:, ::-1, ::-1, :, ::-1].swapaxes(2, 4) if sideways else table
    image = image[::-1, :, :, ::-1, :, ::-1].swapaxes(3, 5) if upside_down else image
    image = image[..., ::-1, ::-1, ::-1, ::-1] if arrows else image
    model, lattice = table_model(table + image), vn.Lattice(3, 4, periodic="both")
    acts = sideways or upside_down != arrows
    assert bool(symmetry_of(build_grid(model, lattice))) == acts
    expected = vn.contract(model, lattice, "path").value
    assert by_symmetry(model, lattice).to_double() == pytest.approx(expected, rel=1e-12)


def test_the_orbits_are_necklaces_and_bracelets():
    alone, mirror = (False, False), (True, False)
    for images, expected in ({alone}, 36), ({alone, mirror}, 30):  # OEIS A000031 and A000029
        least, sizes = Symmetry(8, frozenset(images)).orbits(8, 2)
        assert (len(least), sizes.sum()) == (expected, 2**8)


def test_a_torus_is_planned_and_counted_by_its_orbits():
    ice, torus = vn.SixVertex(1, 1, 1), vn.Lattice(12, 12, periodic="both")
    planned = vn.plan(ice, torus)
    assert planned.name == "sector by rows, 48 symmetries"
    assert planned.contract(ice, torus).value == TORUS_ICE[11]


def test_a_plan_does_not_lend_its_symmetry_to_other_weights():
    planned = vn.plan(vn.SixVertex(1, 1, 1), TORUS, "sector")
    model, lattice = vn.XXX(1), vn.Lattice([3, 4, 9, 2, 8], [0, 1, 5, 1, 7, 6], periodic="both")
    assert planned.contract(model, lattice).value == vn.contract(model, lattice, "path").value


def test_the_check_keeps_the_symmetry_and_covers_the_error(monkeypatch):
    swept, chunks = [], Enumeration.chunks

    def counted(self, style):
        swept.append(sum(map(len, found := chunks(self, style))))
        return found

    monkeypatch.setattr(Enumeration, "chunks", counted)
    model, torus = vn.SixVertex(1, -1.1, 0.9 + 0.7j), vn.Lattice(8, 8, periodic="both")
    with in_style("narrow"):
        found = vn.contract(model, torus, "sector")
    assert len(swept) > 1
    assert set(swept) == {18}
    assert (
        abs(found.ball / vn.contract(model, torus, "sector", precision=30).ball - 1) < found.error
    )


def test_labels_that_differ_beyond_the_planned_bits_are_not_equal():
    with working_precision(2000):
        columns = [arb(0), arb(0), arb(2) ** -700]
    model, lattice = vn.XXZ(0.5), vn.Lattice([1, 1, 1], columns, periodic="both")
    found, expected = (
        vn.contract(model, lattice, x, precision=300).ball for x in ("sector", "path")
    )
    assert found.overlaps(expected)
