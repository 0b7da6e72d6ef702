"""Ways in which quimb, cotengra and opt_einsum give a wrong answer, and vertexnet must not.

Those of zero slices and of the boundary MPS are tested with slicing and with that method.
"""

import math
import random
import subprocess
import sys
from fractions import Fraction

import cotengra
import numpy as np
import opt_einsum
import pytest
from flint import fmpz_poly

import vertexnet as vn
from contractions.profiling.api import traced_peak
from tests.contractions.engines.path.test_path import random_problem
from tests.reference import brute_force

XXZ = vn.XXZ(0.3 + 0.7j)
# The 3×3 domain wall has six configurations with three c vertices, and one with five.
WALL = vn.domain_wall(3)


def tree_of(model, lattice):
    return vn.network(model, lattice).contraction_tree(optimize="greedy")


@pytest.fixture(params=["preset", "optimiser", "tree", "sliced tree"])
def optimize(request):
    """Each way in which a path from the libraries comes in."""
    if request.param in ("preset", "optimiser"):
        return "greedy" if request.param == "preset" else cotengra.GreedyOptimizer()
    tree = tree_of(XXZ, WALL)
    return tree if request.param == "tree" else tree.slice(target_slices=4, seed=0)


@pytest.mark.parametrize("weight", [1e200, 1e-200])
def test_extreme_inputs_give_neither_nan_nor_zero(weight, optimize):
    result = vn.contract(vn.SixVertex(weight, weight, weight), WALL, optimize=optimize)
    assert result.log == pytest.approx(math.log(7) + 9 * math.log(weight), rel=1e-14)


@pytest.mark.parametrize("c", [np.int64(10**9), 10**40, Fraction(1, 3), fmpz_poly([0, 1])], ids=str)
def test_exact_numbers_are_neither_wrapped_nor_rounded_nor_mangled(c, optimize):
    value = vn.contract(vn.SixVertex(1, 1, c), WALL, optimize=optimize).value
    c = int(c) if isinstance(c, np.integer) else c
    assert (value, type(value)) == (6 * c**3 + c**5, type(c))


def test_a_small_imaginary_part_is_kept(optimize):
    value = vn.contract(vn.SixVertex(1, 1, 1 + 1e-20j), WALL, optimize=optimize).value
    assert value.imag == pytest.approx((6 * 3 + 5) * 1e-20, rel=1e-12, abs=0)


def test_a_tree_made_with_a_tensor_transposed_gives_the_right_number():
    table, model, lattice = random_problem(np.random.default_rng(0), 2, 3)
    network = vn.network(model, lattice)
    network["I1,1"].transpose_(*network["I1,1"].inds[::-1])
    result = vn.contract(model, lattice, optimize=network.contraction_tree(optimize="greedy"))
    assert complex(result) == pytest.approx(brute_force(table, lattice), rel=1e-12)


@pytest.mark.parametrize(
    "make",
    [
        lambda: cotengra.HyperOptimizer(["greedy"], max_repeats=1, parallel=False, optlib="random"),
        lambda: cotengra.RandomGreedyOptimizer(2, parallel=False),
    ],
    ids=["hyper", "random-greedy"],
)
def test_a_used_optimiser_does_not_give_the_previous_path(make):
    optimiser = make()
    vn.network(XXZ, vn.domain_wall(2)).contraction_tree(optimize=optimiser)
    assert vn.contract(vn.SixVertex(1, 1, 1), WALL, optimize=optimiser).value == 7


def test_a_seeded_hyper_optimiser_is_reproducible():
    paths = []
    for _ in range(2):
        random.seed(1)  # cotengra's trials draw from it in spite of `seed`
        optimiser = cotengra.HyperOptimizer(
            ["greedy"],
            max_repeats=2,
            parallel=False,
            optlib="random",
            reconf_opts=None,
            seed=1,
            constants={"greedy": {"temperature": 0.0}},  # whose noise cotengrust does not seed
        )
        paths.append(vn.plan(XXZ, vn.domain_wall(5), optimize=optimiser).path)
    assert paths[0] == paths[1]


def test_no_preset_leaves_a_process(pytestconfig):
    script = (
        "import psutil, vertexnet as vn\n"
        "for optimize in 'auto', 'greedy', 'random-greedy', 'hyper':\n"
        "    vn.contract(vn.XXZ(0.5j), vn.domain_wall(5), optimize=optimize)\n"
        "print(psutil.Process().children())"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=pytestconfig.rootpath)
    assert printed.strip() == b"[]"


@pytest.mark.parametrize("optimize", ["optimal", cotengra.OptimalOptimizer()])
def test_an_optimal_search_of_a_lattice_is_refused(optimize):
    with pytest.raises(vn.InputError, match="exhaustive"):
        vn.plan(XXZ, vn.domain_wall(8), optimize=optimize)


def test_the_limit_is_on_peak_memory_and_not_on_the_largest_tensor():
    lattice = vn.domain_wall(15)
    whole = vn.plan(XXZ, lattice, optimize="quadrants")
    limit = int(1.5 * 16 * 2**whole.width)
    assert traced_peak(lambda: whole.contract(XXZ, lattice)) > limit
    limited = vn.plan(XXZ, lattice, optimize="quadrants", memory_limit=limit)
    assert limited.slices > 1
    assert traced_peak(lambda: limited.contract(XXZ, lattice)) <= limit


def test_flops_are_half_of_what_opt_einsum_counts():
    lattice = vn.Lattice(1, 5, 0, 1, 0, 0)
    plan, network = vn.plan(XXZ, lattice, optimize="rows"), vn.network(XXZ, lattice)
    shapes = [tensor.shape for tensor in network]
    _, info = opt_einsum.contract_path(
        network.get_equation(), *shapes, shapes=True, optimize=list(plan.path)
    )
    assert 2 * plan.flops == info.opt_cost


def test_an_optimiser_gets_labels_of_one_character():
    labels = []

    def optimiser(inputs, output, sizes):
        labels.extend(sizes)
        return cotengra.GreedyOptimizer()(inputs, output, sizes)

    vn.plan(XXZ, vn.domain_wall(12), optimize=optimiser)
    assert (len(set(labels)), set(map(len, labels))) == (2 * 12 * 13, {1})
