"""An inexact number system, of mpmath's numbers with 100 bits, and its rung."""

import mpmath
from flint import acb

from contractions.accuracy.floats import FloatsRung
from tn.numbers import elementwise
from tn.numbers.systems.system import NumberSystem

CONTEXT = mpmath.MPContext()
CONTEXT.prec = 100


class LongFloats(NumberSystem):
    name, exact, numeric = "long", False, True

    def owns(self, value):
        return isinstance(value, CONTEXT.mpc)

    def convert(self, values):
        return elementwise(lambda ball: +CONTEXT.mpc(acb(ball).mid()), values)


RUNG = FloatsRung(LongFloats(), CONTEXT.prec)
