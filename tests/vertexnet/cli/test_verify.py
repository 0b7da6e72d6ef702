import json
import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pytest

import vertexnet as vn
from vertexnet.cli import main
from vertexnet.identities.registry import CATALOGUE, Identity


def test_verify_prints_every_quantity_of_both_models(capsys):
    assert main(["verify"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    checked = [row[:2] for row in rows if row[-1] == "ok"]
    quantities = ["Z_3", "S_0", "S_1", "S_2", "S_3"]
    assert checked == [[model, name] for model in ("xxz", "felderhof") for name in quantities]


def test_options_choose_the_problem_and_json_holds_it(capsys):
    arguments = ["verify", "--model", "XXZ", "-N", "2", "-M", "5", "--method", "sector", "--json"]
    reports = []
    for seed in "7", "7", "8":
        assert main([*arguments, "--seed", seed]) == 0
        reports.append(json.loads(capsys.readouterr().out))
    first, again, other = ([check["lattice"] for check in report["checks"]] for report in reports)
    assert first == again != other
    assert (reports[0]["M"], len(first), reports[0]["checks"][0]["method"]) == (5, 4, "sector")
    for check in reports[0]["checks"]:
        assert check["lattice"]["value"] == pytest.approx(check["formula"]["value"], rel=1e-10)
        assert 0 < check["lattice"]["error"] <= 1e-10


def test_a_disagreement_fails_the_command(monkeypatch, capsys):
    right = vn.Felderhof._r_matrix

    def perturbed(row, column):
        matrix = right(row, column)
        matrix[1][2] = matrix[1][2] * np.float64(1 + 1e-6)
        return matrix

    monkeypatch.setattr(vn.Felderhof, "_r_matrix", staticmethod(perturbed))
    assert main(["verify"]) == 1
    assert "5 of 10 agree" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["verify", "-N", "4", "-M", "3"], 2, "M ≥ N"),
        (["verify", "-N", "0"], 2, "-N must be"),
        (["verify", "--seed", "-1"], 2, "--seed must be"),
        (["verify", "-N", "3", "-M", "4"], 1, "finite"),
        (["verify", "-N", "100000"], 1, "maximum"),
    ],
)
def test_a_mistake_gets_a_message_and_a_status(arguments, status, message, capsys):
    assert main(arguments) == status
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["models", "tn", "contractions"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("raise SystemExit('imported the wrong file')")
    command = [sys.executable, "-c", "import vertexnet"]
    failure = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert f"{tmp_path / name}.py hides it" in failure.stderr


def test_verify_takes_the_rational_model(capsys):
    assert main(["verify", "--model", "xxx", "-N", "2"]) == 0
    assert "4 of 4 agree" in capsys.readouterr().out


def test_all_runs_the_catalogue_as_a_table_or_as_json(capsys):
    arguments = ["verify", "--all", "--model", "felderhof", "-N", "1", "-M", "3", "--seed", "4"]
    names = [name for name, entry in CATALOGUE.items() if entry.family is vn.Felderhof]
    assert main(arguments) == 0
    assert set(names) <= set(capsys.readouterr().out.split())
    assert main([*arguments, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["N"], report["M"], report["seed"], report["ok"]) == (1, 3, 4, True)
    rows = {row["name"]: row for row in report["identities"]}
    assert list(rows) == names
    assert rows["felderhof.reorder"]["status"] == "skipped"
    assert rows["felderhof.reorder"]["relative_error"] is None


def test_one_false_identity_fails_the_catalogue(capsys):
    true = {name: CATALOGUE[name] for name in ("xxz.crossing", "xxz.bb")}
    false = Identity("no", "1 = 2", vn.XXX, lambda case: (1, 2))
    with patch.dict(CATALOGUE, true, clear=True, no=false):
        assert main(["verify", "--all", "--model", "xxx", "-N", "1"]) == 1
    assert "2 hold, 1 failed" in capsys.readouterr().out
