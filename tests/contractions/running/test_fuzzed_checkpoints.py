"""Whatever is in a checkpoint, even with fitting checksums, a run ends in a value or our error."""

import hashlib
import json
import random
import re
import shutil
import warnings
from contextlib import suppress

import pytest

import vertexnet as vn
from contractions.running.checkpoint import MANIFEST, STATE, _checksum
from tests.released.version_1.cases import CASES, HERE

NAMES = ["narrow", "path-sliced", "plain-polynomials", "path-balls", "many-exact"]
STRAYS = [None, True, -1, 0, 1, 3, 10**12, -(10**30), 0.5, "", "x", [], [[]], {}, {"tuple": []}]


def altered(tree, rng):
    """With one node replaced or dropped."""
    slots, pending = [], [root := [tree]]
    while pending:
        node = pending.pop()
        keys = node if isinstance(node, dict) else range(len(node))
        slots += [(node, key) for key in keys]
        pending += [node[key] for key in keys if isinstance(node[key], list | dict)]
    node, key = rng.choice(slots)
    if node is not root and rng.random() < 0.2:
        del node[key]
    else:
        node[key] = rng.choice(STRAYS)
    return root[0]


def damage_under_the_checksums(directory, rng):
    body = (directory / STATE).read_bytes()[:-32]
    if rng.random() < 0.3:
        fields = json.loads((directory / MANIFEST).read_bytes())
        before = fields.pop("checksum")
        if isinstance(fields := altered(fields, rng), dict):
            fields["checksum"] = after = _checksum(fields)
            body = body.replace(before.encode(), after.encode())
        (directory / MANIFEST).write_text(json.dumps(fields))
    elif rng.random() < 0.1:
        body = body[: rng.randrange(len(body))]
    else:
        line = rng.choice(list(re.finditer(rb'(?m)^(\{"mapping"|\[[\[{0-9])[ -~]*$', body)))
        text = json.dumps(altered(json.loads(line[0]), rng)).encode()
        body = body[: line.start()] + text + body[line.end() :]
    (directory / STATE).write_bytes(body + hashlib.sha256(body).digest())


@pytest.mark.parametrize("name", NAMES)
def test_damage_under_the_checksums(name, tmp_path):
    rng = random.Random(name)
    for k in range(15):
        directory = shutil.copytree(HERE / name, tmp_path / str(k))
        damage_under_the_checksums(directory, rng)
        # A number that was changed into another cannot be told, and may overflow.
        with suppress(vn.VertexnetError), warnings.catch_warnings(action="ignore"):
            for result in CASES[name].run(checkpoint=directory):
                assert repr(result).startswith("Result(")


def test_a_changed_byte_is_refused_or_changes_nothing(tmp_path):
    rng, case = random.Random(0), CASES["plain-integers"]
    expected = case.run()[0].value
    for k in range(40):
        directory = shutil.copytree(HERE / "plain-integers", tmp_path / str(k))
        data = bytearray((path := directory / rng.choice([MANIFEST, STATE])).read_bytes())
        data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data)
        with suppress(vn.CheckpointError):
            assert case.run(checkpoint=directory)[0].value == expected
