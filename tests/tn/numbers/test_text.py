import cmath
import random
import re
from fractions import Fraction

import pytest

from tn import InputError
from tn.numbers.constants import parse_number
from tn.numbers.precision import working_precision


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.3+0.7j", 0.3 + 0.7j),
        ("(0.3+0.7j)", 0.3 + 0.7j),
        ("0.3 + 0.7i", 0.3 + 0.7j),
        ("0.3 + 0.7 I", 0.3 + 0.7j),
        ("−0.3\u00a0−\u00a00.7*I", -0.3 - 0.7j),
        ("2pi*i/3", 2j * cmath.pi / 3),
        ("iπ/3", 1j * cmath.pi / 3),
        ("2 I Pi/3", 2j * cmath.pi / 3),
        ("Sqrt[2]/2", 0.5**0.5),
        ("-i", -1j),
        ("1E-3j", 1e-3j),
    ],
)
def test_complex_numbers_as_people_type_them(text, value):
    assert complex(parse_number(text)) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "value"),
    [("1/3", "1/3"), ("-.1", "-1/10"), ("1.5*^-3", "3/2000"), ("-2^2", "-4"), ("2**-1", "1/2"),
     ("1 - 2 - 3", "-4"), ("8/4/2", "1"), ("½", "1/2")],
)  # fmt: skip
def test_rationals_are_exact(text, value):
    assert parse_number(text) == Fraction(value)


def test_digits_follow_the_working_precision():
    with working_precision(500):
        assert parse_number("0.1 + pi*i").rel_accuracy_bits() > 490


@pytest.mark.parametrize(
    "text",
    ["", "1 2", "0,3", "1/0", "i/0", "1/2j", "2³", "1½", "(1", "1+", "nan", "inf", "9^9^9",
     "1e999999999", "__import__('os')", "(" * 5000],
)  # fmt: skip
def test_anything_unclear_is_refused(text):
    with pytest.raises(InputError, match="cannot read"):
        parse_number(text)


@pytest.mark.parametrize(("text", "reason"), [(" ", "it is empty"), ("2 Zeta[3]", "'zeta'")])
def test_the_refusal_says_what_was_not_understood(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_number(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [("acosh(1/2)", 1j * cmath.pi / 3), ("√2", 2**0.5), ("2√3/5", 12**0.5 / 5), ("√½", 0.5**0.5),
     ("ArcCosh[-2]", cmath.acosh(-2)), ("2i sin(1)^2", 2j * cmath.sin(1) ** 2), ("ln(e^2)", 2),
     ("exp(iπ/3)", cmath.exp(1j * cmath.pi / 3)), ("2^½", 2**0.5), ("(-1)^(10^9+1)", -1),
     ("sin(10^22)", -0.8522008497671888), ("(1 + 1e-90*pi) - 1", 1e-90 * cmath.pi),
     *((f"{name}(0.3+0.2i)", getattr(cmath, name)(0.3 + 0.2j))
       for stem in ("sin", "cos", "tan") for name in (stem, f"{stem}h", f"a{stem}", f"a{stem}h"))],
)  # fmt: skip
def test_elementary_functions(text, value):
    assert complex(parse_number(text)) == pytest.approx(value, rel=1e-14, abs=0)


def test_a_numeral_may_have_any_length():
    assert parse_number("1" + "0" * 5000) == 10**5000


@pytest.mark.parametrize(
    ("text", "reason"),
    [("pi**pi**pi**pi**pi", "power is too large"), ("exp(exp(exp(99)))", "of exp is too large"),
     ("log(0)", "log is infinite"), ("tan(pi/2)", "tan is infinite"), ("1/sin(pi)", "by zero"),
     ("0^-1", "by zero"), ("0^i", "raises zero"), ("log(exp(i*pi))", "branch cut"),
     ("sin(1e9999)", "too large"), ("sin 2", "brackets"), ("(" * 5000, "nested"), ("2₃", "powers"),
     ("(1", "not closed"), ("2e", "'e'"), ("sinc(1)", "'sinc'"),
     ("8^200000*" * 99 + "1", "digits")],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_the_reason_is_the_true_one(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_number(text)


def _expression(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["0", "1", "-1", "2", "0.5", "99", "1e300", "1e-9999", "pi", "i", "e"])
    if rng.random() < 0.4:
        name = rng.choice(["√", "exp", "log", "tan", "coth", "acosh", "atanh", "asin", "sinh"])
        return f"{name}({_expression(rng, depth - 1)})"
    return f"({_expression(rng, depth - 1)}{rng.choice('+-*/^^')}{_expression(rng, depth - 1)})"


def test_any_text_gives_a_value_or_our_error():
    rng, read = random.Random(0), 0
    for _ in range(400):
        letters = list(_expression(rng, 4))
        for _ in range(rng.choice([0, 0, 1, 3])):
            stray = rng.choice([*"()^*/.e9 ,_\0\ud800٣½", chr(rng.randrange(0x3000))])
            letters[rng.randrange(len(letters))] = stray
        try:
            value = parse_number(text := "".join(letters))
        except InputError as error:
            reason = str(error).partition(" as a number: ")[2]
            assert re.match(r"it |the |a |write |unexpected |\w+ (is inf|needs)", reason), text
            continue
        read += 1
        with working_precision(300):
            finer = parse_number(text)
        assert value == finer if isinstance(value, Fraction) else value.overlaps(finer), text
    assert read > 100
