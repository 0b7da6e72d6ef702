"""Seeded problems over all models, engines and kinds of parameter, and how true their errors are.

``python -m tests.contractions.accuracy.random_cases 10000`` prints a summary of so many.
"""

import sys
import warnings
from collections import Counter
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

import vertexnet as vn
from contractions.accuracy import doubles
from tests.contractions.accuracy import long_strips
from tests.contractions.running.stopping import in_style
from tests.tn.weights.spellings import XXZ
from tn.numbers import relative_difference, to_ball, working_precision


def numbers(rng, kind, count, shift=0.0):
    spread = rng.choice([0.1, 0.5, 1.5])
    real, imag = rng.uniform(-spread, spread, (2, count))
    values = {
        "real": real,
        "complex": real + 1j * imag,
        "imaginary": 1j * imag,
        "even": np.arange(count) / count,
        "homogeneous": np.full(count, round(real[0], 1)),
        "integer": np.arange(count) % 3 * 1.0,
        "degenerate": real[0] + 1j * imag[0] + real * 10.0 ** -rng.integers(3, 15),
    }[kind]
    return (values + shift).tolist()


def own_weights(u, w):
    a, b, c = np.sin(u - w + 0.7), np.sin(u - w) / 3, np.exp(u + w)
    return [[a, 0, 0, 0], [0, b, c, 0], [0, -c, b, 0], [0, 0, 0, a]]


def problem(rng):
    kind = rng.choice(
        ["real", "complex", "imaginary", "even", "homogeneous", "integer", "degenerate"]
    )
    gamma, a, b = numbers(rng, "complex" if kind in ("complex", "degenerate") else "real", 3, 0.2)
    gamma = rng.choice(np.array([gamma, 0.5, 1j * abs(gamma), "pi*i/3"], dtype=object))
    nearly_free = np.emath.sqrt(a * a - 4 * b * b) * (1 + 10.0 ** -rng.integers(3, 17))
    name, model = [
        ("XXZ", vn.XXZ(gamma)),
        ("XXX", vn.XXX(gamma)),
        ("Felderhof", vn.Felderhof()),
        ("SixVertex", vn.SixVertex(a, 2j * b, nearly_free)),
        ("GeneralSixVertex", vn.GeneralSixVertex((a, b), (-b, 0.3), (1.5, a))),
        ("Tokuyama", vn.Tokuyama(a - 1)),
        ("NineteenVertex", vn.NineteenVertex(gamma)),
        ("EightVertex", vn.EightVertex(gamma, rng.choice([0.05, 0.3, 0.2j]))),
        ("own", vn.Model(own_weights)),
        ("own XXZ", vn.Model(XXZ[rng.choice(["lists", "dtype None", "cmath", "q and z"])])),
    ][rng.integers(10)]
    last, boundary = (
        1 + (name == "NineteenVertex"),
        rng.choice(["wall"] * 4 + ["free", "torus", "open", "vectors"]),
    )
    n = int(
        rng.integers(
            2, (9 if boundary == "wall" else 5) - 3 * (last - 1) * (boundary == "wall") - (last - 1)
        )
    )
    v, w = numbers(rng, kind, n, rng.choice([0, 0.013, 1])), numbers(rng, kind, n)
    if name == "Felderhof":
        v, w = (list(zip(x, numbers(rng, kind, n, 0.25), strict=True)) for x in (v, w))
    sides = {
        "wall": {"left": 0, "right": last, "top": 0, "bottom": last},
        "free": dict.fromkeys(["left", "right", "top", "bottom"], "free"),
        "torus": {"periodic": "both", "twist": {"rows": -1, "columns": a}},
        "open": {"left": 0, "right": "free", "top": 0, "bottom": "open"},
        "vectors": {"left": 0, "right": "free", "top": 0, "bottom": [(1, -1, b)[: last + 1]] * n},
    }[boundary]
    return name, model, vn.Lattice(v, w, **sides)


def strip_trial(seed):
    gamma, period, repeats, width = long_strips.problem(seed)
    found = vn.contract(vn.XXZ(gamma), long_strips.strip(period * (repeats // 2), width))
    with working_precision(128):
        truth = long_strips.by_transfer_matrix(gamma, period, repeats // 2, width)
        return "a long strip", float(abs(found.ball / truth - 1)) / found.error


def trial(seed):
    """How the error was found, and the true error over it."""
    if seed % 100 == 99:
        return strip_trial(seed // 100)
    rng = np.random.default_rng(seed)
    name, model, lattice = problem(rng)
    way = "path" if name == "EightVertex" else rng.choice(["path", "plain", "narrow", "split"])
    with ExitStack() as stack:
        caught = stack.enter_context(warnings.catch_warnings(record=True, action="always"))
        if way != "path":
            stack.enter_context(in_style(str(way)))
        if rng.random() < 0.5:  # as if the lattice were large
            stack.enter_context(patch.object(doubles, "_SECONDS_WORTH_SAVING", 0))
        try:
            found = vn.contract(model, lattice, "path" if way == "path" else "sector")
        except vn.PrecisionError:
            return "refused", 0.0
    truth = vn.contract(model, lattice, "path", precision=20).value
    if found.error is None:
        assert caught
        assert all(to_ball(x).contains(0) for x in np.ravel(truth))
        return "an unproved zero", 0.0
    assert caught or found.error <= 1e-10
    with working_precision(256):
        entries = [found._number[k].to_ball() for k in np.ndindex(found.shape)]
        balls = [to_ball(x) for x in np.ravel(truth)]
        if all(ball.contains(0) for ball in balls):
            assert all(entry.is_zero() for entry in entries)
            return "a proved zero", 0.0
        error = relative_difference(entries, balls, to_second=True)
    how = "a bound" if found.rigorous else "an estimate"
    return "warned" if caught else how, error / found.error


if __name__ == "__main__":
    counts, worst = Counter(), Counter()
    for seed in range(int(sys.argv[1])):
        how, ratio = trial(seed)
        counts[how] += 1
        worst[how] = max(worst[how], ratio)
    for how, count in counts.most_common():
        print(f"{how}: {count} cases, the true error at most {worst[how]:.3g} of .error")
