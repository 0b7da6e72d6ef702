"""Each function of a private copy is the library's function of that name."""

import cmath
import math

import mpmath
import numpy as np
import pytest
import scipy.special

from tn.numbers import working_precision
from tn.weights.private_copy.functions import FUNCTIONS, FUNCTIONS_OF_DOUBLES
from tn.weights.private_copy.libraries import stand_in
from tn.weights.private_copy.multiprecision import Mpmath
from tn.weights.private_copy.strict import strict

REAL, COMPLEX = (0.3, 0.45, 0.6, 0.25, 1.7), (0.3 + 0.2j, -1.45 + 0.7j, 0.6 - 0.1j, 0.25j)
POINTS = [REAL, REAL[::-1], COMPLEX, COMPLEX[1:], (-0.4, -2.3), (2.0, 0.4)]
NAMES = [
    (module, name)
    for module in (math, cmath, np, np.emath, scipy.special, mpmath)
    for name in (FUNCTIONS if module is mpmath else FUNCTIONS_OF_DOUBLES)
    if hasattr(module, name) and (module is not mpmath or hasattr(mpmath.mp, name))
]


def values_of(function):
    """At each of the points that it takes, with any number of arguments."""
    for point in POINTS:
        for count in range(1, 5):
            try:
                with np.errstate(all="ignore"):
                    value = np.array(function(*point[:count]), dtype=complex)
            except (TypeError, ValueError, AttributeError):
                continue
            if np.isfinite(value).all():
                yield point[:count], value


@pytest.mark.parametrize(("module", "name"), NAMES, ids=lambda x: getattr(x, "__name__", x))
def test_it_agrees_with_the_original(module, name):
    original, compared = getattr(module, name), 0
    copy = getattr(Mpmath(), name) if module is mpmath else stand_in(original)
    for arguments, expected in values_of(original):
        try:
            with working_precision(100):
                found = copy(*(strict(x, x) for x in arguments))
        except (
            TypeError,
            AttributeError,
        ):  # an optional argument, with which the whole function stays in doubles
            continue
        balls = [complex(x.ball) for x in (found if isinstance(found, tuple) else [found])]
        assert balls == pytest.approx(expected.ravel(), rel=1e-11), arguments
        compared += 1
    assert compared
