from fractions import Fraction

import numpy as np
import pytest

from tests.reference import random_complex
from tn.numbers import convert, working_precision
from tn.weights.double_errors import Rounded

FORMULAS = [
    lambda x, y: np.sinh(x - y + 0.1) * np.cosh(3 * x),
    lambda x, y: np.sin(x * y) / (x - y) ** 3,
    lambda x, y: np.exp(-700 * x) * np.cos(y + x),
    lambda x, y: np.sqrt(np.sinh(2 * x) + y),
    lambda x, y: (x + y) * (x - y) - x * x + y * y,
]


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("gap", [1, 1e-9])
def test_the_true_value_lies_within_the_bound(formula, gap):
    x, step = random_complex(np.random.default_rng(0), 2, 200)
    y = x + gap * step
    with np.errstate(all="ignore"):
        found = formula(Rounded(x), Rounded(y))
    with working_precision(300):
        true = formula(convert(x, "ball"), convert(y, "ball"))
        errors = np.array([float(abs(ball)) for ball in true - found.value.astype(object)])
    assert (errors <= found.error).all()
    assert np.median(errors / found.error) > 1e-3


def test_exact_differences_stay_exact_and_fractions_do_not():
    x = Rounded(np.array([0.1]))
    assert np.sinh(x - x).error == 0
    assert 0 < Rounded.of(np.array([Fraction(1, 3)])).error < 2.0**-54


@pytest.mark.parametrize("operation", [np.asarray, np.tanh, lambda x: x == 1, lambda x: x**0.5])
def test_what_has_no_rule_is_refused(operation):
    with pytest.raises(TypeError):
        operation(Rounded(np.ones(2)))
