"""Tables are parsed, and their HTML is compared with their text."""

import re
from fractions import Fraction
from xml.etree import ElementTree

import flint
import numpy as np
import pytest
import sympy

import vertexnet as vn
from tn.display.table import Table
from tn.numbers.scaled import Scaled
from vertexnet.comparison.verdict import Comparison

ICE, XXZ, W = vn.SixVertex(1, 1, 1), vn.XXZ(0.4 + 0.3j), [0.1, 0.3j, -0.2, 0.5 + 0.1j]


def cells(html):
    return [["".join(x.itertext()) for x in row] for row in ElementTree.fromstring(html).iter("tr")]


def as_typed(html):
    """The text of a table, with its typesetting undone and its badges dropped."""
    html = re.sub(r" × 10<sup>(.*?)</sup>", lambda x: f"e{int(x[1].replace('−', '-')):+03}", html)
    html = re.sub(r" ([+−]) (?=[0-9.e+-]+\u2009i)", r"\1", html)
    html = re.sub(r"<span [^>]*>[✓✗?]</span>", "", html).replace("\u2009i", "j")
    return html.replace("−", "-")


def named(shown):
    return dict(cells(shown._repr_html_().replace("<sup>", "<sup>^")))


def value(result):
    return cells(result._repr_html_())[0][1]


def test_columns_line_up_whatever_the_width_of_a_character():
    table = Table(
        "T", ("name", "n"), [("長い", 1, "why"), ("e\u0301", 100)], align="lr", note=["."]
    )
    assert table.text() == "T\nname    n\n長い    1\n    why\ne\u0301     100\n."
    assert cells(table.html()) == [["name", "n"], ["長い", "1"], ["why"], ["e\u0301", "100"]]
    assert "\n".join([*table.stream(table.rows, (4, 3)), "."]) == table.text()


def test_a_long_table_counts_what_it_leaves_out():
    rows = cells(Table("", ("n",), range(10**12), lambda n: [n], limit=8).html())
    assert [row[0] for row in rows] == [
        *"n0123",
        "… 999,999,999,994 more rows",
        "999999999998",
        "999999999999",
    ]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        *((x, x) for x in ("<script>x</script>", "&amp; &", "\"'", "$x$", r"\(x\)")),
        ("a\nb\0\ud800\u202e", r"a\nb\x00\ud800\u202e"),
        pytest.param("x" * 10**6, "x" * 999 + "…", id="long"),
    ],
    ids=ascii,
)
def test_text_stays_text(text, shown):
    table = Table(text, ("name",), [(text, text)], note=[text])
    root = ElementTree.fromstring(table.html().encode())
    assert "".join(root.itertext()) == shown + "name" + shown * 3
    assert {"tex2jax_ignore", "mathjax_ignore"} <= set(root.get("class").split())
    assert not any(len(run) > 1 and {"$", "\\"} & set(run) for run in root.itertext())
    assert table.text().split("\n") == [shown, "name", shown, f"    {shown}", shown]


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: vn.compare(ICE, vn.domain_wall(4), formula=-21), "lattice / formula -2"),
        (lambda: vn.bethe_roots(XXZ, W, 2), "2 Bethe roots"),
        (lambda: vn.bethe_roots(XXZ, W, 0), "0 Bethe roots"),
        (lambda: vn.bethe_roots(vn.Felderhof(), [(x, 0.3) for x in W], 1, fields=[0.2]), "field"),
        (lambda: vn.all_bethe_roots(XXZ, [0] * 4, 2), "singular"),
        (lambda: vn.ground_state(vn.XXX(), 100), "32 more rows"),
        (lambda: vn.check_model(XXZ), "yang_baxter holds"),
        (lambda: vn.verify("xxz.yang_baxter", model="xxz"), "1 hold, 0 failed"),
        (lambda: vn.izergin_korepin(XXZ, lambda v, w: 1, N=2), "FAILED"),
        (lambda: vn.plan(XXZ, vn.domain_wall(60)), "does not fit"),
        (lambda: vn.profile(ICE, vn.domain_wall(3), ["quadrants"]), "fastest"),
    ],
)
def test_html_and_text_say_the_same(make, expected):
    shown = make()
    words = " ".join(ElementTree.fromstring(as_typed(shown._repr_html_())).itertext()).split()
    assert expected in " ".join(str(shown).split())
    typed = re.sub(r"(?<=[0-9])i\b", "j", str(shown))
    assert [x.removesuffix("e+00") for x in words] == [
        x.removesuffix("e+00") for x in typed.split()
    ]


def test_roots_keep_every_digit_and_one_line_in_a_list():
    roots = vn.bethe_roots(XXZ, W, 2)
    assert [complex(row[1]) for row in cells(as_typed(roots._repr_html_()))[1:]] == list(roots)
    assert "\n" not in repr([roots, vn.contract(ICE, vn.domain_wall(2))])


def test_a_huge_number_is_abbreviated_on_display_only():
    huge = vn.Result(-(10**99_999) - 7, "sector", 0.0)
    assert value(huge) == f"−1{'0' * 19}…{'0' * 19}7 (100,000 digits)"
    assert value(huge).replace("−", "-") in repr(huge)
    assert len(str(huge)) == 100_001
    assert value(vn.Result(Fraction(-2, 3), "path", 0.0)) == "−2/3"
    scaled = vn.Result(Scaled.of(1.0, 10_000), "path")
    assert ">1.995063116880758 × 10<sup>3010</sup><" in scaled._repr_html_()
    with flint.ctx.workprec(4000):
        ball = vn.Result(flint.arb(10**500) / 3, "formula", 1e-300)
    assert value(ball).endswith("3 (500 digits before the point)")


def test_long_expressions_are_abbreviated():
    x = sympy.Symbol("x")
    long = sympy.Add(*(x**k for k in range(500)))
    assert value(vn.Result(long, "path", 0.0)).endswith("… (500 terms)")
    assert value(vn.Result(flint.fmpz_poly([1, 0] * 500), "path", 0.0)).endswith("… (500 terms)")
    assert value(vn.Result(x * 10**5000, "path", 0.0)) == "<a long expression>"
    assert value(vn.Result(x + 1, "path", 0.0)) == "x + 1"
    sides = (vn.Result(side, "path", 0.0) for side in (long, x))
    assert "see .ratio" in repr(Comparison("disagree", *sides, np.inf, "they differ"))


@pytest.mark.parametrize("precision", ["exact", "double", 20])
def test_an_array_lists_its_non_zero_values(precision):
    lattice = vn.Lattice(1, 3, left=0, right=1, top=0, bottom="open")
    result = vn.contract(vn.SixVertex(2, 3, 5), lattice, precision=precision)
    rows = cells(result._repr_html_())[1:]
    assert {states: float(x) for states, x in rows} == {"0 0 1": 20, "0 1 0": 30, "1 0 0": 45}


@pytest.mark.parametrize("number", [1.5, np.ones((2,) * 12), np.zeros(2)])
def test_an_approximate_result_shows_its_estimate(number):
    assert (
        "≈ 2.0e-03"
        in vn.Result(Scaled.of(number), "boundary", 2e-3, approximate=True)._repr_html_()
    )


@pytest.mark.parametrize(
    ("model", "formula", "html", "text"),
    [
        (ICE, 7, "0", "0.0e+00"),
        (ICE, 700, "9.9 × 10^−1", "9.9e-01"),
        (ICE, -7, "2.0", "2.0e+00"),
        (ICE, 0, "∞", "inf"),
        (vn.SixVertex(1, 1, flint.fmpz_poly([0, 1])), 7, "not defined", "inf"),
    ],
)
def test_the_error_of_a_comparison_is_typeset_in_html_only(model, formula, html, text):
    outcome = vn.compare(model, vn.domain_wall(3), formula=formula)
    assert named(outcome)["relative error"] == html
    assert f"relative error {text}" in " ".join(str(outcome).split())


def test_a_wide_ball_is_compared_to_the_digits_it_has():
    outcome = vn.compare(ICE, vn.domain_wall(4), formula=flint.arb(42, 1))
    assert named(outcome) == {
        "lattice": "42",
        "formula": "42 (relative error ≤ 2.4 × 10^−2)",
        "relative error": "≤ 2.5 × 10^−2",
        "lattice / formula": "1 (relative error ≤ 4.9 × 10^−2)",
    }
    assert "0.0e+00" not in str(outcome)


@pytest.mark.parametrize(
    ("number", "shown"),
    [(2e-5 - 0.25j, "2 × 10^−5 − 0.25\u2009i"), (-1.5 + 3e-7j, "−1.5 + 3 × 10^−7\u2009i")],
)
def test_the_parts_of_a_complex_double_stand_apart(number, shown):
    result = vn.Result(Scaled.of(number), "path")
    assert named(result)["value"].strip("()") == shown
    assert complex(str(result)) == number


def test_roots_are_typeset():
    for roots in vn.bethe_roots(XXZ, W, 2), vn.all_bethe_roots(XXZ, W, 1):
        for row in cells(roots._repr_html_())[1:]:
            assert row[-1].endswith("\u2009i")


def test_each_condition_is_marked_in_html_only():
    model, korepin = vn.check_model(XXZ), vn.izergin_korepin(XXZ, lambda v, w: 1, N=2)
    assert [row[1] for row in cells(model._repr_html_())[1:] if row[1:]] == [
        "✓ holds",
        "✓ holds",
        "✗ fails",
    ]
    assert {row[4] for row in cells(korepin._repr_html_())[1:] if row[1:]} == {"✓ ok", "✗ FAILED"}
    assert not set("✓✗") & set(f"{model}{korepin}")


@pytest.mark.parametrize("ball", [flint.arb(0, 100), flint.arb(42, 41)])
def test_a_ball_with_no_good_digit_shows_its_radius(ball):
    rows = named(vn.compare(ICE, vn.domain_wall(4), formula=ball))
    assert "±" in rows["formula"]
    assert rows["relative error"] == rows.get("lattice / formula", "unknown") == "unknown"
