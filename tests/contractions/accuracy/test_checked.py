"""The default gives the right value, or says that it cannot."""

import math
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb

import vertexnet as vn
from contractions.accuracy import doubles, rung
from contractions.evaluation import bundles
from contractions.sources.rounded import perturbed
from tests.contractions.accuracy import long_strips
from tests.contractions.accuracy.random_cases import trial
from tests.contractions.running.stopping import in_style, interrupt, saving_always
from tests.reference import ALTERNATING_SIGN_MATRICES, GAMMA, random_complex
from tests.tn.weights.spellings import compiled_sinh
from tn.display import progress
from tn.lattice.building import build_grid
from tn.lattice.net import cancellation_bound

wall, XXZ = vn.domain_wall, vn.XXZ(0.5)


def spaced(n):
    return wall(np.arange(n) / n, np.arange(n) / n + 0.013)


def error_of(result, expected):
    return float(abs(result.ball / acb(expected) - 1).mid())


def in_doubles(u, w):
    a, b, c = map(compiled_sinh, (u - w + 0.5, u - w, 0.5))
    return [[a, 0, 0, 0], [0, b, c, 0], [0, c, b, 0], [0, 0, 0, a]]


FIELDS = [(k / 14, 0.3) for k in range(14)], [(k / 14 + 0.013, 0.2) for k in range(14)]
CANCELLING = {
    "real XXZ": (XXZ, spaced(14), 4.859956771743606e-78),
    "real XXZ, 20": (XXZ, spaced(20), -1.9397273294905994e-157),
    "real Felderhof": (vn.Felderhof(), wall(*FIELDS), -1.95438596468317e-72),
    "homogeneous": (vn.Felderhof(), wall([(2, 0.2)] * 8, [(0, 0.2)] * 8), math.sinh(0.4) ** 64),
    "constant": (vn.SixVertex(5, 4j, 3), wall(10), 3**100),
    "underflow": (vn.XXZ("1e-400"), wall([1, 2], [0, 3]), arb("-1.453521426355006e-799")),
}


@pytest.mark.parametrize("name", CANCELLING)
def test_what_doubles_get_wrong_comes_out_right(name):
    model, lattice, expected = CANCELLING[name]
    raw, result = vn.contract(model, lattice, precision="double"), vn.contract(model, lattice)
    assert (raw.error, raw.rigorous) == (None, False)
    assert error_of(raw, expected) > 0.1
    assert result.kind == "double"
    assert error_of(result, expected) <= result.error + 1e-14
    assert result.error <= 1e-10


def test_elliptic_weights_that_underflow():
    model, lattice = vn.EightVertex(0.3, 0.998), wall([0.1], [0])
    assert vn.contract(model, lattice, precision="double").value == 0
    c = vn.contract(model, lattice, precision=20).value
    assert error_of(vn.contract(model, lattice), c) < 1e-10


@pytest.mark.parametrize("seed", range(0, 160, 20))
def test_the_true_error_is_never_ten_times_the_reported(seed):
    assert max(trial(seed + k)[1] for k in range(20)) <= 10


def test_the_error_of_a_long_homogeneous_strip_covers_roundings_that_add_up():
    true, stated = long_strips.errors(1.2, [0.4 + 0.534343j], 20004, 2)
    assert true < stated
    model, period = vn.XXZ(1.2), [0.4 + 0.534343j, 0.1]
    short = vn.contract(model, long_strips.strip(period * 5, 3), precision=30)
    assert short.ball.overlaps(long_strips.by_transfer_matrix(1.2, period, 5, 3))


@pytest.mark.parametrize(
    ("weights", "signs"),
    [([0.7, 0.7], [1, 1]), ([0.7, 0.3], [1, -1]), (np.linspace(1, 2, 10**4), [1, 1])],
    ids=["homogeneous", "periodic", "one formula"],
)
def test_perturbations_add_up_where_roundings_can(weights, signs):
    """The logarithm of a product of n weights, or of their ratios, must move by n times as much."""
    n, rng = 10**4, np.random.default_rng(0)
    array = np.resize(weights, (n, 1, 1))
    moves = [np.log(perturbed(array, 2, 2e-9, rng) / array).ravel() for _ in range(20)]
    assert np.std(moves @ np.resize(signs, n)) > 10 * math.sqrt(n) * np.std(moves)


def test_a_plan_and_a_list_are_checked_too(monkeypatch):
    lattices = [spaced(n) for n in (3, 8, 8, 5)] + [wall(np.arange(8) / 8 + 1, np.zeros(8))]
    expected = [vn.formula(XXZ, lattice).ball for lattice in lattices]
    found = [vn.contract_many(XXZ, lattices)]
    found.append([vn.plan(XXZ, x).contract(XXZ, x) for x in lattices])
    with ProcessPoolExecutor(2) as pool:
        found.append(vn.contract_many(XXZ, lattices, executor=pool))
    monkeypatch.setattr(bundles, "_WORTH_COMPILING_SECONDS", 0)
    found.append(vn.contract_many(XXZ, lattices * 8)[:5])
    found.append(vn.contract_many(vn.Model(XXZ.weights), lattices * 8)[:5])
    for results in found:
        for result, ball in zip(results, expected, strict=True):
            assert error_of(result, ball) <= result.error + 2e-16 <= 1e-10


def test_an_array_is_right_relative_to_its_largest_entry():
    rows, columns = np.arange(5) / 10, np.arange(10) / 10 + 0.013
    lattice = vn.Lattice(
        np.tile(rows, 2) + np.arange(10) / 100, columns, 0, 1, 0, [1] * 9 + ["open"]
    )
    result, expected = vn.contract(XXZ, lattice), vn.formula(XXZ, wall(lattice.rows, columns)).value
    assert result.value.dtype == float
    assert result.value == pytest.approx([0, expected], rel=1e-10, abs=0)


@pytest.mark.parametrize("style", ["narrow", "split"])
def test_singles_vouch_for_doubles_and_notice_when_they_cannot(style, monkeypatch):
    monkeypatch.setattr(doubles, "_SECONDS_WORTH_SAVING", 0)
    rng, model, kinds = np.random.default_rng(0), vn.XXZ(GAMMA), []
    run = doubles.Check._gap
    monkeypatch.setattr(
        doubles.Check, "_gap", lambda *x: kinds.append(x[2].numbers.name) or run(*x)
    )
    tame = wall(
        random_complex(rng, 10, spread=0.15) + 0.3 + 0.8j, random_complex(rng, 10, spread=0.15)
    )
    with in_style(style):
        result = vn.contract(model, tame, "sector")
        assert (kinds, result.rigorous) == (["single"], False)
        assert error_of(result, vn.formula(model, tame).ball) < result.error
        assert "an estimate" in result._repr_html_()
        assert error_of(vn.contract(vn.SixVertex(5, 4j, 3), wall(7), "sector"), 3**49) < 1e-10


@pytest.mark.parametrize(
    "weights",
    [(1.0, 2.0, 3.0), (1j, 2j, 3j), (1.0, -2.0, 3.0), (1.0, 2.0, -3.0), (np.exp(0.3j),) * 3],
)
def test_weights_that_cannot_cancel_have_a_bound_for_nothing(weights):
    grid = build_grid(vn.SixVertex(*weights), wall(5))
    assert cancellation_bound(grid, try_gauge=True) == pytest.approx(1)
    assert "free" in str(vn.plan(vn.SixVertex(*weights), wall(20)))


def test_the_phases_never_vouch_for_a_sum_that_cancels():
    rng, found = np.random.default_rng(0), 0
    for _ in range(300):
        a, b, c = (tuple(x) for x in 1j ** rng.choice([0, 0, 0, 0, 2, 2, 1], (3, 2)))
        sides = [{"periodic": "both"}, {"periodic": "rows", "top": 0, "bottom": "free"}][
            rng.integers(2)
        ]
        lattices = vn.Lattice(3, 2, **sides), vn.Lattice(2, 3, 0, "free", "free", 1), wall(3)
        for lattice in lattices:
            model = vn.GeneralSixVertex(a, b, c)
            if cancellation_bound(build_grid(model, lattice), try_gauge=True):
                found += 1
                count = vn.contract(vn.SixVertex(1, 1, 1), lattice).value
                assert abs(vn.contract(model, lattice, precision="double").value) == pytest.approx(
                    count
                )
    assert found > 30


def test_a_bound_is_called_one():
    result = vn.contract(vn.SixVertex(1.0, 1.0, 1.0), wall(12))
    assert error_of(result, ALTERNATING_SIGN_MATRICES[11]) < result.error < 1e-11
    assert "a bound" in result._repr_html_()


def test_a_plan_counts_the_check():
    raw, checked = (vn.plan(vn.XXZ(GAMMA), spaced(20), precision=x) for x in ("double", None))
    assert 1.4 < checked.seconds / raw.seconds < 1.6
    assert checked.peak_bytes == raw.peak_bytes


def test_weights_in_doubles_warn():
    model = vn.Model(in_doubles)
    assert not vn.contract(model, spaced(2)).rigorous
    with pytest.warns(vn.PrecisionWarning, match="floats from") as caught:
        result = vn.contract(model, spaced(6))
    assert caught[0].filename == __file__
    assert error_of(result, vn.formula(XXZ, spaced(6)).ball) < result.error < 0.1
    assert "relative error" in str(result)
    for call in vn.contract, lambda model, lattice: vn.contract_many(model, [lattice]):
        with pytest.warns(vn.PrecisionWarning, match="entirely"):
            call(model, spaced(12))


def test_too_little_memory_or_time_for_more_digits(monkeypatch):
    limit = vn.plan(XXZ, spaced(16), "sector").peak_bytes
    with pytest.raises(vn.PrecisionError, match="memory"):
        vn.contract(XXZ, spaced(16), "sector", memory_limit=limit)
    monkeypatch.setattr(rung, "_PATIENT_SECONDS", 0)
    monkeypatch.setattr(rung, "_PATIENT_RUNS", 0)
    with pytest.warns(vn.PrecisionWarning, match="too long"):
        assert vn.contract(XXZ, spaced(6)).error > 1e-10


def test_a_zero_is_proved_or_says_how_small_it_is():
    for model, lattice in [
        (vn.SixVertex(0.7, 0.7j, 0.3), wall(2)),
        (XXZ, vn.Lattice(3, 3, 0, 1, 0, 0)),
        (vn.XXZ(0), spaced(3)),
    ]:
        result = vn.contract(model, lattice)
        assert (result.value, result.error) == (0, 0)
    with pytest.warns(vn.PrecisionWarning, match="0 to within"):
        result = vn.contract(vn.SixVertex("sqrt(2)", "sqrt(2)*i", 1), wall(2))
    assert (result.value, result.error, result.ball.contains(0)) == (0, None, True)
    assert 0 < result.ball.abs_upper() < 1e-100
    assert "to within" in str(result)


def test_a_wide_ball_among_the_weights_counts():
    with pytest.warns(vn.PrecisionWarning, match="wide ball"):
        result = vn.contract(vn.SixVertex(1, 1, arb(1, 1e-6)), wall(3))
    assert 1e-6 < result.error < 1e-4


def test_rounded_fractions_and_boundaries_are_covered():
    third, model = Fraction(1, 3), vn.SixVertex(1.0, 1.0, 1.0)
    lattice = vn.Lattice(1, 1, 0, 0, [(1, 1)], [(third + Fraction(1, 10**20), -third)])
    assert vn.contract(model, lattice).value == pytest.approx(1e-20, rel=1e-10, abs=0)


def test_weights_that_are_drawn_at_random_keep_their_first_table():
    def draw(seed):
        rng = np.random.default_rng(seed)
        return vn.Model(lambda i, j: rng.random((4, 4)))

    assert vn.contract(draw(0), wall(3)) == vn.contract(draw(0), wall(3), precision="double")


def test_a_check_resumes_and_is_read_back(tmp_path):
    def call(**options):
        return vn.contract(XXZ, spaced(8), "sector", **options)

    with saving_always() as whole:
        expected = call(checkpoint=tmp_path / "whole")
    interrupt(call, tmp_path / "cut", after=len(whole) - 3)
    with saving_always() as rest:
        assert call(checkpoint=tmp_path / "cut") == expected
    assert len(rest) < 8
    assert call(checkpoint=tmp_path / "cut", memory_limit=100).error == expected.error
    assert vn.compare(XXZ, spaced(8), checkpoint=tmp_path / "cut", memory_limit=100).ok


def test_a_raw_run_that_is_read_back_without_room_for_its_check_says_so(tmp_path):
    raw = vn.contract(vn.XXZ(GAMMA), spaced(8), precision="double", checkpoint=tmp_path)
    with pytest.warns(vn.PrecisionWarning, match="unknown"):
        again = vn.contract(vn.XXZ(GAMMA), spaced(8), checkpoint=tmp_path, memory_limit=100)
    assert (again.value, again.error) == (raw.value, None)


def test_the_bar_says_that_digits_are_added(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    vn.contract(XXZ, spaced(14), progress=True)
    assert "digits: " in capsys.readouterr().err


def test_a_few_more_bits_in_the_same_limbs_do_not_end_the_search():
    bottom = [[1, -1 + 0.01]] * 12 + [[1, -1 + 1e-13]]
    model, lattice = vn.SixVertex(1.1, 1.1, 1e-30), vn.Lattice(12, 13, 0, 0, "free", bottom)
    found = vn.contract(model, lattice)
    assert error_of(found, vn.contract(model, lattice, precision=20).ball) <= found.error <= 1e-10
