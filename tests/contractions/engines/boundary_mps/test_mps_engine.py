"""The approximate method: every number comes with an estimate that covers its true error."""

import math
import multiprocessing.process
import random
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pytest

import vertexnet as vn
from contractions.evaluation.single import result_of
from contractions.job import Job
from contractions.planning.options import read_settings
from contractions.running.runner import Runner
from contractions.sources.lattices import LatticeSource
from tests.boundary_problems import lieb_constant, random_problem, true_error
from tests.reference import ALTERNATING_SIGN_MATRICES, SIDES, random_complex

ICE = vn.SixVertex(1, 1, 1)
FREE = dict.fromkeys(SIDES, "free")


def approximate(model, lattice, bond=None, **options):
    with warnings.catch_warnings(action="ignore", category=vn.ConvergenceWarning):
        return vn.contract(model, lattice, method="boundary", max_bond=bond, **options)


def job(lattice, bond, method="boundary", model=ICE):
    return Job(LatticeSource(model, lattice), read_settings(method, None, None, None, bond))


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (6, 1), (2, 2), (5, 4), (3, 9)])
@pytest.mark.parametrize("states", [(2, 2), (2, 3)])
def test_without_truncation_only_rounding_is_left(shape, states):
    rng = np.random.default_rng(1)
    table = random_complex(rng, *shape, *states, *states)
    sides = {side: random_complex(rng, shape[k % 2], states[k % 2]) for k, side in enumerate(SIDES)}
    model = vn.Model(lambda row, column: table[row, column])
    lattice = vn.Lattice(*shape, **sides, pins={(0, 0, "right"): 1})
    result = vn.contract(model, lattice, method="boundary")
    assert result.method == "boundary"
    assert true_error(result, vn.contract(model, lattice, precision=20)) <= result.error < 1e-10


def test_a_bond_that_is_just_enough_is_not_judged_by_smaller_ones():
    wide = vn.Lattice(12, 12, left=0, right=[1] + [0] * 11, top=0, bottom=[1] + [0] * 11)
    model = vn.XXZ(0.3 + 0.7j)
    result = vn.contract(model, wide, method="boundary", max_bond=2)  # one path: two states
    assert true_error(result, vn.contract(model, wide, precision=20)) <= result.error < 1e-9


@pytest.mark.parametrize(("n", "bond", "most"), [(16, 8, 1e-3), (16, 16, 1e-4)])
def test_domain_walls_converge_and_the_estimate_is_honest(n, bond, most):
    log_count = sum(math.lgamma(3 * k + 2) - math.lgamma(n + k + 1) for k in range(n))
    result = approximate(ICE, vn.domain_wall(n), bond)
    error = abs(math.expm1(result.log.real - log_count))
    assert error < most
    assert error <= result.error < 1000 * error


@pytest.mark.parametrize("seed", range(14))
def test_the_estimate_covers_the_error_of_random_problems(seed):
    model, lattice, bond = random_problem(seed, largest=8)
    result = approximate(model, lattice, bond)
    assert true_error(result, vn.contract(model, lattice, precision=20)) <= result.error


def test_free_ice_gives_liebs_constant():
    sizes = range(6, 15, 2)
    logs = [approximate(ICE, vn.Lattice(n, n, **FREE), 16).log.real for n in sizes]
    assert lieb_constant(sizes, logs) == pytest.approx((4 / 3) ** 1.5, abs=5e-5)


def test_an_unconverged_result_warns_at_the_line_that_asked():
    with pytest.warns(vn.ConvergenceWarning, match="raise max_bond") as caught:
        vn.contract(ICE, vn.domain_wall(8), method="boundary", max_bond=6)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(vn.ConvergenceWarning):
        small, large = vn.contract_many(ICE, map(vn.domain_wall, (3, 14)), method="boundary")
    assert small.error < 1e-12 < large.error


@pytest.mark.parametrize("bond", [1, 2])
def test_a_bond_too_small_to_judge_has_no_finite_estimate(bond):
    assert approximate(ICE, vn.Lattice(6, 6, **FREE), bond).error == math.inf


def test_an_approximation_never_passes_for_a_count():
    result = approximate(ICE, vn.domain_wall(4))
    assert float(result) == pytest.approx(42, rel=1e-13)
    for text in str(result), repr(result), f"{result}", f"{result:.3e}", f"{result:.0f}":
        assert text.count("error") == 1
    with pytest.raises(vn.InputError, match="approximate"):
        int(result)


def test_a_lattice_seen_to_have_no_configuration_is_exactly_zero():
    lattice = vn.Lattice(5, 5, left=0, right=0, top=0, bottom=1)
    result = vn.contract(ICE, lattice, method="boundary")
    assert (result.value, result.error, result.log.real) == (0, 0, -math.inf)


@pytest.mark.parametrize("bond", [4, 64])
@pytest.mark.parametrize(
    ("model", "lattice"),
    [
        (
            ICE,
            vn.Lattice(
                8,
                8,
                left=[0, 1] * 4,
                right=[1, 0] * 4,
                top=[0, 1] * 4,
                bottom=[0, 0, 0, 1] + [1, 0] * 2,
            ),
        ),
        (vn.SixVertex(1, 1j, 0.7), vn.domain_wall(2)),
        (
            vn.SixVertex(0.3, 0.7, 1.1),
            vn.Lattice(7, 7, left=[[1, -1]] * 7, right="free", top="free", bottom="free"),
        ),
        (vn.Model(np.ones((4, 4))), vn.Lattice(1, 1, left=[[1, -1]], right=0, top=0, bottom=0)),
    ],
)
def test_a_hidden_zero_is_never_shown_as_a_converged_number(model, lattice, bond):
    assert vn.contract(model, lattice, precision=20).ball.contains(0)
    result = approximate(model, lattice, bond)
    assert not np.isnan(result.log)
    assert result.error >= 1 or result.value == 0


@pytest.mark.parametrize(
    "weights",
    [(1e200,) * 3, (1e-200,) * 3, (1e200, 1e200, 1e-200), (1e-200, 1, 1), (10**300, 2, 3)],
)
def test_extreme_weights_stay_in_range(weights):
    model, lattice = vn.SixVertex(*weights), vn.domain_wall(6)
    result = vn.contract(model, lattice, method="boundary")
    assert true_error(result, vn.contract(model, lattice, precision=20)) <= result.error < 1e-10


def test_a_long_strip_stays_in_range():
    lattice = vn.Lattice(1, 1200, **FREE)
    result = vn.contract(ICE, lattice, method="boundary")
    assert true_error(result, vn.contract(ICE, lattice)) <= result.error < 1e-10


def test_no_process_no_global_random_state_no_file(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(multiprocessing.process.BaseProcess, "start", pytest.fail)
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    first, second = (approximate(ICE, vn.domain_wall(8), 4) for _ in range(2))
    np.testing.assert_equal((random.getstate(), np.random.get_state()), before)  # noqa: NPY002
    assert (first.value, first.error) == (second.value, second.error)
    assert not list(tmp_path.iterdir())


def test_executors_and_checkpoints_give_the_same_bits(tmp_path):
    problem = ICE, vn.domain_wall(8), 6
    with ThreadPoolExecutor(2) as pool:
        results = [approximate(*problem), approximate(*problem, executor=pool)]
    results += [approximate(*problem, checkpoint=tmp_path) for _ in range(2)]
    assert len({repr(result) for result in results}) == 1


def test_every_sweep_reports_its_rows():
    reports = []

    class Listening(Runner):
        def report(self, fraction):
            reports.append(fraction)

    result_of(job(vn.domain_wall(4), 8), Listening())
    assert reports[-9:] == [0.25, 0.5, 0.75] * 3


def test_the_memory_limit_holds():
    lattice = vn.Lattice(10, 10, **FREE)
    planned = job(lattice, 32, model=vn.Model(np.random.default_rng(0).uniform(0, 1, (4, 4))))
    approximate(ICE, vn.domain_wall(4))  # imports and compilation are not the sweep's
    tracemalloc.start()
    try:
        result_of(planned)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= planned.route.cost.peak_bytes < 8 * peak
    with pytest.raises(vn.TooLargeError, match="max_bond"):
        approximate(ICE, vn.domain_wall(60), 2000, memory_limit="1GB")


def test_auto_refuses_rather_than_approximate():
    with pytest.raises(vn.TooLargeError):
        job(vn.domain_wall(60), None, "auto")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"max_bond": bad}, "positive integer") for bad in (0, -4, 2.5, "8", True, math.inf)),
        *(
            ({"method": name, "max_bond": 8}, "drop max_bond")
            for name in ("auto", "path", "sector")
        ),
        ({"precision": "exact"}, "approximate"),
        ({"precision": 30}, "approximate"),
        ({"optimize": "greedy"}, "optimize"),
        ({"model": vn.SixVertex(1, 1, flint.fmpz_poly([0, 1]))}, "variables.*boundary"),
        ({"lattice": vn.Lattice(3, 3, periodic="rows", top=0, bottom=0)}, "periodic"),
        ({"lattice": vn.Lattice(3, 3, left=0, right=1, top=0, bottom="open")}, "open edges"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(vn.InputError, match=message):
        vn.contract(**{"model": ICE, "lattice": vn.domain_wall(3), "method": "boundary", **options})


@pytest.mark.filterwarnings("ignore::vertexnet.ConvergenceWarning")
def test_compare_never_decides_on_truncation_error():
    lattice, count = vn.domain_wall(8), ALTERNATING_SIGN_MATRICES[7]

    def verdict(formula, bond, **options):
        return vn.compare(
            ICE, lattice, formula, method="boundary", max_bond=bond, **options
        ).verdict

    assert verdict(count, 16) == verdict(count, 8, tolerance=0.1) == "agree"
    assert verdict(count + 1, 16) == verdict(2 * count, 8) == "disagree"
    assert verdict(count, 8) == verdict(float(approximate(ICE, lattice, 8)), 8) == "undecided"


def test_a_sweep_does_not_wait_for_quimb_to_compile(monkeypatch):
    from quimb.tensor import decomp

    for name in ("svd_truncated_numba", "_qr_stabilized_numba"):
        monkeypatch.setattr(decomp, name, None)
    result = approximate(ICE, vn.domain_wall(5))
    assert result.value == pytest.approx(ALTERNATING_SIGN_MATRICES[4], rel=1e-12)


def test_a_sweep_survives_an_svd_that_does_not_converge(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", fail)
    result = approximate(ICE, vn.domain_wall(5))
    assert result.value == pytest.approx(ALTERNATING_SIGN_MATRICES[4], rel=1e-12)
