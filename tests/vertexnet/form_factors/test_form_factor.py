"""Form factors against products of operators, in balls."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from flint import acb
from scipy import sparse

import vertexnet as vn
from models.bethe import refine_roots
from tn.numbers import convert, working_precision
from tn.numbers.systems.balls import BALLS
from tn.weights.tabulate import tabulate

DIGITS, BITS = 25, 500
GENERIC = [[0.3 + 0.1j, -0.7 + 0.4j], [1.1 - 0.2j, 0.6j]]
ONE, Z = [[1, 0], [0, 1]], [[1, 0], [0, -1]]
LOWER, RAISE = [[0, 0], [1, 0]], [[0, 1], [0, 0]]
W = (0.1 + 0.2j, -0.3 + 0.1j, 0.25 - 0.15j, 0.4 + 0.3j, -0.2 - 0.25j)
FIELDS = (0.3 + 0.5j, 0.2 + 0.7j, 0.45 + 0.4j, 0.1 + 0.6j, 0.35 + 0.8j)
XXZ, TWIST = vn.XXZ(0.3 + 0.7j), 0.7 + 0.4j


@cache
def true_weights(model, roots, w):
    with working_precision(BITS):
        return tabulate(model, tuple(refine_roots(model, roots, w)), w, BALLS) if roots else []


@cache
def amplitudes(model, roots, w, dual):
    """B(v_N)…B(v_1)|0⟩ or ⟨0|C(v_N)…C(v_1) at the true roots, one vertex at a time."""
    state = {(0,) * len(w): acb(1)}
    with working_precision(BITS):
        table = true_weights(model, roots, w)
        if dual and roots:  # turn every edge round: C becomes B, acting upwards
            table = table[::-1].transpose(0, 1, 2, 5, 4, 3)[:, :, ::-1, :, ::-1]
        for row in table:
            front = {(0, spins): x for spins, x in state.items()}
            for j, vertex in enumerate(np.broadcast_to(row, (len(w), 2, 2, 2, 2))):
                behind, front = front, {}
                for ((edge, spins), x), new in product(behind.items(), (0, 1)):
                    if (onward := edge + new - spins[j]) in (0, 1):
                        key = onward, (*spins[:j], new, *spins[j + 1 :])
                        front[key] = front.get(key, 0) + x * vertex[edge, new, onward, spins[j]]
            state = {spins: x for (edge, spins), x in front.items() if edge == 1}
    return state


def check(model, bra, operator, ket, w, site):
    """It has every digit asked for, and its ball holds the product of the operators."""
    result = vn.form_factor(model, bra, operator, ket, w, site, DIGITS)
    left, right = amplitudes(model, bra, tuple(w), True), amplitudes(model, ket, tuple(w), False)
    with working_precision(BITS):
        matrix, expected = convert(np.array(operator, dtype=object), "ball"), acb(0)
        for (spins, x), new in product(right.items(), (0, 1)):
            y = left.get((*spins[:site], new, *spins[site + 1 :]), 0)
            expected += y * matrix[new, spins[site]] * x
        if expected.contains(0):
            assert expected.rad() < 1e-100
            assert complex(result) == 0
        else:
            assert expected.rel_accuracy_bits() > 200
            assert result.error < 10.0**-DIGITS
        assert result.ball.overlaps(expected)
    return result


@cache
def regular(model, w, n, twist=1):
    return [roots for roots in vn.all_bethe_roots(model, w, n, twist=twist) if not roots.singular]


@pytest.mark.parametrize(
    ("model", "w", "twist"),
    [
        (XXZ, W, 1),
        (XXZ, W, TWIST),
        (vn.XXX(0.8 + 0.3j), W, TWIST),
        (vn.XXX(), (0,) * 5, 1),
        (vn.XXZ(delta=2), (0,) * 5, 1),
        (vn.XXZ(delta=0.3), (0,) * 5, "exp(0.3i)"),
        (XXZ, (0, 0.5, 0, 0.5, 0.5), 1),
        (vn.XXX(), (0, 1, Fraction(5, 2), 0, Fraction(1, 3)), 2),  # t(w_0) has no inverse
        (vn.Felderhof(), tuple(zip(W, FIELDS, strict=True)), 1),
        (vn.Felderhof(), ((0, 0.3),) * 5, TWIST),
    ],
    ids=repr,
)
def test_any_operator_on_any_site(model, w, twist):
    states = [roots for n in range(3) for roots in regular(model, w, n, twist)[:2]]
    assert len(states) == 5
    for k, (bra, ket) in enumerate(product(states, states)):
        assert check(model, bra, GENERIC, ket, w, (k + k // 10) % 5).method == "formula"


@pytest.mark.parametrize("model", [XXZ, vn.XXX()], ids=repr)
def test_different_twists(model):
    w = W[:4]
    for n, m in [(2, 2), (2, 1), (1, 2), (0, 1), (0, 0)]:
        bra, ket = regular(model, w, n, TWIST)[0], regular(model, w, m, -2)[-1]
        assert check(model, bra, ONE, ket, w, 1).method == "formula"
        methods = [check(model, bra, GENERIC, ket, w, site).method for site in (0, 2, 3)]
        assert [method == "formula" for method in methods] == [True, n * m == 0, True]


def test_different_twists_on_a_long_chain():
    """Only the ends are in reach. The twist is so weak that the density is still 1/2."""
    model = vn.XXX()
    ket = vn.ground_state(model, 60)
    bra = vn.BetheRoots(tuple(ket), 0.0, twist="1 + 1e-30")
    down = vn.form_factor(model, bra, [[0, 0], [0, 1]], ket, ket.w, 59)
    assert abs(complex(down / vn.form_factor(model, ket, ONE, ket, ket.w)) - 0.5) < 1e-15
    with pytest.raises(vn.TooLargeError, match="different twists"):
        vn.form_factor(model, bra, Z, ket, ket.w, 5)


def test_a_twist_reaches_past_the_equator():
    w = W[:4]
    full, three = (regular(vn.XXX(), w, n, TWIST)[0] for n in (4, 3))
    for bra, ket in product([full, three], repeat=2):
        check(vn.XXX(), bra, GENERIC, ket, w, 2)


def test_roots_in_another_order_and_another_period():
    ket = regular(XXZ, W, 2)[0]
    check(XXZ, (ket[1] + np.pi * 1j, ket[0]), GENERIC, ket, W, 3)


def test_states_that_share_some_roots():
    """At Δ = 0 the roots do not interact, and two of them can differ by γ."""
    model, w = vn.XXZ(delta=0), (0,) * 4
    states = regular(model, w, 2, TWIST)
    shared = [np.isclose(np.subtract.outer(states[0], ket), 0).sum() for ket in states]
    assert sorted(shared) == [0, 1, 1, 1, 1, 2]
    for ket in states[:3]:
        check(model, states[0], GENERIC, ket, w, 2)


def test_a_tight_string():
    model, w = vn.XXX(), (0,) * 16
    states = regular(model, w, 2)
    string = min(states, key=lambda v: abs(abs(v[0] - v[1]) - 1))
    assert 0 < abs(abs(string[0] - string[1]) - 1) < 1e-6
    check(model, string, GENERIC, string, w, 7)
    check(model, string, GENERIC, states[0], w, 7)


@pytest.mark.parametrize(
    ("model", "w"),
    [(vn.XXX(), (0,) * 6), (vn.XXX(), W[:4]), (vn.XXZ(0.6j), (0,) * 6), (XXZ, W[:4])],
    ids=repr,
)
def test_zeros_by_symmetry_are_exact(model, w):
    states = regular(model, w, len(w) // 2)[:7]
    fewer = regular(model, w, len(w) // 2 - 1)[:5]
    results = [check(model, states[0], x, ket, w, 1) for ket in states for x in (ONE, Z)]
    results += [check(model, states[0], LOWER, ket, w, 1) for ket in fewer]
    zeros = [result for result in results if complex(result) == 0]
    assert len(states) < len(zeros) < len(results)
    assert all(result.error == 0 for result in zeros)


def test_free_fermions_move_one_particle():
    model, w = vn.Felderhof(), tuple(zip(W, FIELDS, strict=True))
    states = regular(model, w, 2)
    errors = [check(model, states[0], Z, ket, w, 2).error for ket in states]
    assert errors.count(0) == 3


def test_free_fermions_between_different_twists():
    model, w = vn.Felderhof(), tuple(zip(W, FIELDS, strict=True))
    for n in 1, 2, 3:
        bra, ket = regular(model, w, n, TWIST)[0], regular(model, w, 2)[0]
        assert check(model, bra, GENERIC, ket, w, 2).method == "formula"


def test_a_zero_that_no_rule_proves():
    """At Δ = 0, σᶻ cannot move two roots."""
    model, w = vn.XXZ(delta=0), (0,) * 5
    first, *others = regular(model, w, 2, TWIST)
    assert any(check(model, first, Z, ket, w, 0).error is None for ket in others)


def test_other_counts_give_an_exact_zero():
    (none,), (one, *_), (two, *_) = (regular(XXZ, W, n) for n in range(3))
    for bra, operator, ket in [(two, GENERIC, none), (one, LOWER, two), (two, Z, one)]:
        result = vn.form_factor(XXZ, bra, operator, ket, W)
        assert (result.value, result.error) == (0, 0)


def test_the_identity_gives_the_norm():
    for model, w in [(XXZ, W), (vn.Felderhof(), tuple(zip(W, FIELDS, strict=True)))]:
        v = regular(model, w, 2)[0]
        norm = vn.contract(model, vn.scalar_product(v, v, w))
        found = vn.form_factor(model, list(v), np.eye(2), np.array(v), w, 3)
        assert complex(found) == pytest.approx(complex(norm), rel=1e-12, abs=0)


def test_the_sum_rule_on_eight_sites():
    """Over a complete set, Σ_m ⟨v|O|m⟩⟨m|P|v⟩ / ⟨m|m⟩ = ⟨v|OP|v⟩."""
    w = (*W, 0.05, -0.1j, 0.3)
    same, fewer = regular(XXZ, w, 2, TWIST), regular(XXZ, w, 1, TWIST)
    assert (len(same), len(fewer)) == (28, 8)
    state = same[0]

    def element(bra, operator, ket, site=0):
        return complex(vn.form_factor(XXZ, bra, operator, ket, w, site))

    def through(states, first, second):
        terms = (
            element(state, first, m, 5) * element(m, second, state, 5) / element(m, ONE, m)
            for m in states
        )
        return sum(terms)

    assert through(same, Z, Z) == pytest.approx(element(state, ONE, state), rel=1e-13, abs=0)
    down = element(state, [[0, 0], [0, 1]], state, 5)
    assert through(fewer, LOWER, RAISE) == pytest.approx(down, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"model": vn.SixVertex(1, 1, 1)}, vn.NoFormulaError, "no Bethe states"),
        ({"operator": "z"}, vn.InputError, "2×2"),
        ({"operator": np.eye(3)}, vn.InputError, "2×2"),
        ({"operator": [[1, None], [0, 1]]}, vn.InputError, r"operator\[0\]\[1\]"),
        ({"ket": [float("inf")]}, vn.InputError, r"ket\[0\] must be finite"),
        ({"twist": 0}, vn.InputError, "twist is 0"),
        ({"site": 4}, vn.InputError, "0 to 3"),
        ({"site": -1}, vn.InputError, "site"),
        ({"precision": "exact"}, vn.InputError, "not rational"),
        ({"w": []}, vn.InputError, "empty"),
        ({"bra": [0.1]}, vn.BetheError, "bra.*off shell"),
        ({"ket": [0, -1]}, vn.BetheError, "ket.*singular"),
        ({"ket": [0.1] * 5}, vn.BetheError, "at most M"),
        ({"bra": range(3000), "w": [0] * 6000}, vn.TooLargeError, "3,000 roots"),
    ],
    ids=str,
)
def test_bad_input(change, error, message):
    good = {"model": vn.XXX(), "bra": [-0.5], "operator": Z, "ket": [-0.5], "w": [0] * 4}
    with pytest.raises(error, match=message):
        vn.form_factor(**good | change)


def test_a_proof_is_not_reused_on_another_chain():
    v = regular(XXZ, W, 1, TWIST)[0]
    vn.form_factor(XXZ, v, Z, v, W)
    for model, roots, w in [(XXZ, list(v), W), (XXZ, v, (*W[1:], 0)), (vn.XXZ(0.5), v, W)]:
        with pytest.raises(vn.BetheError, match="off shell"):
            vn.form_factor(model, roots, Z, roots, w)


def test_roots_that_lost_their_twist_are_refused_until_it_is_stated():
    v, plain = regular(XXZ, W, 2, TWIST)[0], regular(XXZ, W, 2)[0]
    with pytest.raises(
        vn.BetheError, match=r"ket.*twist of about 0\.7.0\.4i.*form_factor.*twist=κ"
    ):
        vn.form_factor(XXZ, v, Z, list(v), W)
    for bra in v, plain:
        stated = vn.form_factor(XXZ, bra, GENERIC, np.array(v), W, twist=TWIST)
        assert stated.value == vn.form_factor(XXZ, bra, GENERIC, v, W).value
    with pytest.raises(vn.InputError, match="carry another"):
        vn.form_factor(XXZ, v, Z, v, W, twist=2)


def test_roots_that_carry_their_twist_are_not_said_to_have_lost_it():
    v, w = regular(XXZ, W, 2, TWIST)[0], [0] * 5
    with pytest.raises(vn.BetheError, match=r"off shell.*digits$"):
        vn.form_factor(XXZ, v, Z, v, w)
    with pytest.raises(vn.BetheError, match=r"off shell.*digits$"):
        vn.transfer_eigenvalue(XXZ, 0.3, v, w)


def test_one_twist_however_it_is_given_needs_no_lattice():
    v, same = regular(XXZ, W, 1, 2j)[0], regular(XXZ, W, 1, "2i")[1]
    for bra, ket in [(v, ()), ((), v), (v, same)]:
        assert check(XXZ, bra, GENERIC, ket, W, 2).method == "formula"


def test_a_sparse_operator():
    v = regular(XXZ, W, 2)[0]
    dense = vn.form_factor(XXZ, v, GENERIC, v, W)
    for kind in sparse.dia_matrix, sparse.csr_array:
        assert vn.form_factor(XXZ, v, kind(GENERIC), v, W).value == dense.value
        with pytest.raises(vn.InputError, match="2×2"):
            vn.form_factor(XXZ, v, kind(np.eye(3)), v, W)


def test_a_zero_typed_as_text_does_not_hide_a_cancellation():
    model, w = vn.XXZ(delta=0), (0,) * 5
    first, *others = regular(model, w, 2, TWIST)
    down = [["sin(0)", "0i"], ["0.0", 1]]
    assert any(vn.form_factor(model, first, down, ket, w).error is None for ket in others)


@pytest.mark.parametrize("w", [W[:2], W[:4], (*W, 0.05)], ids=len)
def test_the_proof_of_the_sign_under_a_flip(w):
    """Baxter's operator obeys the TQ relation from both sides, and the sign follows."""
    M, N, gamma, u = len(w), len(w) // 2, XXZ.gamma, 0.3 - 0.2j
    spins = np.array([s for s in product([1, -1], repeat=M) if sum(s) == 0])
    order, x = np.sign(np.arange(M) - np.arange(M)[:, None]), u - np.array(w)

    def Q(x):
        return np.exp((spins * (x + gamma / 2) / 2 + gamma / 4 * spins @ order) @ spins.T)

    t = vn.monodromy(XXZ, u, w).transfer.sector(N) @ np.eye(len(spins))
    right = np.sinh(x + gamma).prod() * Q(x - gamma) + np.sinh(x).prod() * Q(x + gamma)
    np.testing.assert_allclose([t @ Q(x), Q(x) @ t], [right, right], atol=1e-13)
    for v, dual in product(regular(XXZ, w, N)[:4], (False, True)):
        state = vn.bethe_vector(XXZ, v, w, dual)
        sign = (-1) ** N * np.exp(2 * sum(v) - sum(w) + N * gamma)
        np.testing.assert_allclose(state[::-1], sign * state, atol=1e-9 * abs(state).max())
