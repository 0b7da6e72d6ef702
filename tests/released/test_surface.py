"""What was released keeps working. Lines may be added to surface.txt, but none may change."""

import inspect
import re
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest

import contractions
import models
import tn
import vertexnet as vn
from vertexnet.cli import main, parse
from vertexnet.identities.registry import CATALOGUE

TEXT = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8")
# Each line has an owner and its members, and a member that can be called has its parameters.
MEMBERS = {
    f"{owner}.{name}": parameters
    for owner, members in re.findall(r"^([\w.]+): (.*)$", TEXT, re.MULTILINE)
    for name, parameters in re.findall(r"(\w+)(\(.*\))?", members)
}
# The permitted changes. Probabilities are still doubles by default, and are now checked.
CHANGED_DEFAULTS = {"vn.vertex_probabilities": ('precision="double"', "precision=None")}
BASES = re.findall(r"^(\w+) < (\w+)$", TEXT, re.MULTILINE)
# The flag, its default if that is a value, and its choices.
FLAGS = re.findall(r"^vertexnet (?:(\w+) )?(-[\w-]+)(?:=(\S+))?(?: \{(.*)\})?$", TEXT, re.MULTILINE)


@pytest.fixture(scope="module")
def owners():
    ice, wall, xxx = vn.SixVertex(1, 1, 1), vn.domain_wall(3), vn.XXX()
    plan, profile = vn.plan(ice, wall), vn.profile(ice, wall, ["rows"], time_limit=0)
    monodromy, cases = vn.monodromy(ice, 0, 2), []
    with patch.dict(CATALOGUE, clear=True):
        vn.identity("keeps its case", "1 = 1")(lambda case: cases.append(case) or (1, 1))
        report = vn.verify(model="xxx")
    return SimpleNamespace(
        tn=tn,
        models=models,
        contractions=contractions,
        vn=vn,
        lattice=wall,
        model=ice,
        xxz=vn.XXZ(0.5),
        xxx=xxx,
        tokuyama=vn.Tokuyama(1),
        result=vn.contract(ice, wall),
        comparison=vn.compare(ice, wall),
        plan=plan,
        step=plan.steps[0],
        profile=profile,
        profile_row=profile["rows"],
        roots=vn.bethe_roots(xxx, [0] * 4, 1),
        all_roots=vn.all_bethe_roots(xxx, [0] * 4, 1),
        ground_state=vn.ground_state(xxx, 4),
        configuration=vn.sample(ice, wall)[0],
        drawing=wall.drawing(),
        monodromy=monodromy,
        operator=monodromy.B,
        model_report=vn.check_model(ice),
        report=report,
        report_row=report.rows[0],
        case=cases[0],
        conditions=vn.izergin_korepin(xxx, lambda v, w: 1, N=2),
    )


def assert_extends(function, released):
    """Every call that the released signature took means the same now."""
    old = inspect.signature(eval(f"lambda {released[1:-1]}: None", {"Model": vn.Model})).parameters
    new = inspect.signature(function).parameters
    positional = [name for name, each in old.items() if each.kind != each.KEYWORD_ONLY]
    assert list(new)[: len(positional)] == positional
    assert [name for name in new if name in old] == list(old)
    for name, each in new.items():
        if name not in old:
            assert each.default is not each.empty, f"the new {name} needs a default"
            continue
        assert each.kind == old[name].kind, name
        assert old[name].default in (each.empty, each.default), name


@pytest.mark.parametrize("path", MEMBERS)
def test_a_released_member_is_kept(path, owners):
    member = attrgetter(path)(owners)
    owner, _, name = path.rpartition(".")
    if inspect.ismodule(module := attrgetter(owner)(owners)):
        assert name in module.__all__
        assert module is vn.plot or member is getattr(vn, name)
    if MEMBERS[path]:
        assert_extends(member, MEMBERS[path].replace(*CHANGED_DEFAULTS.get(path, ("", ""))))


@pytest.mark.parametrize(
    "changed",
    [
        lambda a, *, c=2: None,
        lambda b=1, a=0, *, c=2: None,
        lambda a, new=0, b=1, *, c=2: None,
        lambda a, b=0, *, c=2: None,
        lambda a, b, *, c=2: None,
        lambda a, /, b=1, *, c=2: None,
        lambda a, b=1: None,
        lambda a, b=1, *, c=2, new: None,
    ],
)
def test_only_additions_pass_for_the_same_signature(changed):
    assert_extends(lambda a=0, b=1, new=0, *, c=2, newer=0: None, "(a, b=1, *, c=2)")
    with pytest.raises(AssertionError):
        assert_extends(changed, "(a, b=1, *, c=2)")


@pytest.mark.parametrize(("name", "base"), BASES)
def test_an_error_keeps_its_bases(name, base):
    assert base in [each.__name__ for each in getattr(vn, name).__mro__]


@pytest.mark.parametrize(("command", "flag", "default", "choices"), FLAGS)
def test_a_flag_is_kept(command, flag, default, choices, capsys):
    assert main([*command.split(), "--help"]) == 0
    assert flag in re.findall(r"-[\w-]+", capsys.readouterr().out)
    if default:
        assert parse([command]) == parse([command, flag, default])
    for choice in choices.split():
        parse([command, flag, choice])


def test_identities_keep_their_names():
    names = re.findall(r"\S+", " ".join(re.findall(r"^verify (.*)$", TEXT, re.MULTILINE)))
    assert {row.name for row in vn.verify(names, N=1, M=2).rows} == set(names)
