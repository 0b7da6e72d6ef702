"""One sweep over the workers of a Dask cluster."""

import gc
import logging
import os
import signal
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from distributed import Client, LocalCluster
from flint import nmod

import vertexnet as vn
from contractions.engines.seam import Cost
from contractions.engines.sector.sharded import driver
from contractions.engines.sector.sharded.shard import Shard
from tests.contractions.running.stopping import bits, in_style
from tests.reference import ALTERNATING_SIGN_MATRICES, random_complex

XXZ, ICE = vn.XXZ(0.3 + 0.7j), vn.SixVertex(1, 1, 1)
LABELS = random_complex(np.random.default_rng(0), 3, 16, spread=0.2)
WALL = vn.domain_wall(LABELS[0] + 0.5, LABELS[1])
OPTIONS = {
    "host": "127.0.0.1",
    "threads_per_worker": 1,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "silence_logs": logging.CRITICAL,
}


def local_cluster(workers, directory, **options):
    return LocalCluster(n_workers=workers, local_directory=directory, **OPTIONS, **options)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("workers")
    with (
        local_cluster(3, scratch, processes=False, protocol="tcp://") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def too_little(model, lattice, **options):
    return vn.plan(model, lattice, "sector", **options).peak_bytes * 0.9


@contextmanager
def only_sharded():
    """As if no local sweep could fit. On a small lattice, its tables outweigh its state."""
    with in_style("split"), patch.object(Cost, "fits", lambda cost, _: cost.workers > 1):
        yield


def snapshots_of(client):
    def files(dask_worker):
        return len(list(Path(dask_worker.local_directory).glob("vertexnet-*/*.npy")))

    return sum(client.run(files).values())


def shards_left():
    for _ in range(200):
        gc.collect()
        if not (left := sum(type(x) is Shard for x in gc.get_objects())):
            break
        time.sleep(0.02)
    return left


def after_pass(number, action):
    """Does it once, in the caller. Gives the list of passes that were finished."""
    report, seen = driver._Attempt._report, []

    def reporting(self):
        if self.passes not in seen[-1:]:
            seen.append(self.passes)
            if self.passes == number and seen.count(number) == 1:
                action()
        report(self)

    return patch.object(driver._Attempt, "_report", reporting), seen


def often():
    return patch.multiple(driver, SNAPSHOT_SECONDS=0, WORK_PER_SNAPSHOT=0)


def interrupt():
    raise KeyboardInterrupt


SMALL = vn.domain_wall(LABELS[0, :9] + 0.5, LABELS[1, :9])
CYLINDER = vn.Lattice(4, 8, top=[0, 1] * 4, bottom="free", periodic="rows")
CASES = {
    "checked": (XXZ, SMALL, None),
    "S_n": (XXZ, vn.scalar_product(LABELS[2, :2], LABELS[0, :4] + 0.5, LABELS[1, :9]), "double"),
    "periodic": (
        vn.SixVertex(1.5, 1.0, 0.7),
        vn.Lattice(8, 8, top=[0, 1] * 4, bottom="free", periodic="rows"),
        None,
    ),
    "wide": (vn.SixVertex(1e150, 1e-150, 1j), vn.domain_wall(6), "double"),
    "integers": (vn.SixVertex(3, 1, 2), vn.domain_wall(6), None),
    "residues": (vn.SixVertex(nmod(3, 101), 1, 2), vn.domain_wall(6), None),
    "balls": (XXZ, vn.domain_wall(LABELS[0, :6], LABELS[1, :6]), 25),
    "two doubles": (vn.XXZ(0.5), vn.domain_wall(np.arange(7) / 7, np.arange(7) / 7 + 0.013), None),
    "nothing reaches": (vn.SixVertex(1.0, 1.0, 0.0), vn.domain_wall(6), "double"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_bits_are_those_of_a_local_run(client, name):
    model, lattice, precision = CASES[name]
    call = partial(vn.contract, model, lattice, "sector", precision=precision)
    with in_style("split"):
        expected = bits(call())
    with only_sharded():
        assert vn.plan(model, lattice, "sector", precision=precision, executor=client).workers == 3
        assert bits(call(executor=client)) == expected


def test_only_what_does_not_fit_is_shared(client):
    assert vn.plan(XXZ, WALL, executor=client).workers == 1
    limit = too_little(XXZ, WALL)
    planned = vn.plan(XXZ, WALL, "sector", None, "double", limit, executor=client)
    assert (planned.workers, planned.fits) == (3, True)
    assert planned.peak_bytes <= limit
    # Two thirds of each state move, and the states of all the rows make up 2^(N+1) amplitudes.
    assert 1 < planned.exchanged_bytes / (2**17 * 16 * 2 / 3) < 1.3
    assert "memory of each worker" in repr(planned)
    found = planned.contract(XXZ, WALL, executor=client)
    assert abs(found.value / vn.formula(XXZ, WALL).value - 1) < 1e-12
    assert not shards_left()
    with pytest.raises(vn.InputError, match="pass a Dask Client"):
        planned.contract(XXZ, WALL)


def test_too_few_workers_are_told_how_many_would_do(client):
    wall = vn.domain_wall(34)
    with pytest.raises(
        vn.TooLargeError, match=r"takes (\d+) workers, and the cluster has 3"
    ) as error:
        vn.contract(ICE, wall, memory_limit="1GB", executor=client)
    needed = int(error.value.args[0].split("takes ")[1].split()[0])
    fits = [vn.plan(ICE, wall, memory_limit="1GB", executor=n).fits for n in (needed - 1, needed)]
    assert fits == [False, True]
    with pytest.raises(vn.TooLargeError, match="not even 1,024 workers"):
        vn.contract(ICE, vn.domain_wall(70), executor=client)
    with pytest.raises(vn.InputError, match="needs memory_limit"):
        vn.plan(ICE, wall, executor=8)


@pytest.mark.parametrize("resumable", [False, True])
def test_ctrl_c_frees_the_workers_and_a_checkpoint_resumes(client, resumable, tmp_path):
    options = {"precision": "double", "checkpoint": tmp_path if resumable else None}
    call = partial(vn.contract, XXZ, SMALL, "sector", **options)
    stopping, _ = after_pass(4, interrupt)
    with only_sharded(), often(), stopping, pytest.raises(KeyboardInterrupt) as held:
        call(executor=client)
    assert held.traceback
    assert not shards_left()
    assert bool(snapshots_of(client)) == resumable
    watching, passes = after_pass(-1, None)
    with only_sharded(), watching:
        found = call(executor=client)
    with in_style("split"):
        assert bits(found) == bits(vn.contract(XXZ, SMALL, "sector", precision="double"))
    assert passes[0] in ((3, 4) if resumable else (0, 1))
    assert not snapshots_of(client)


def test_a_killed_worker_costs_only_the_passes_since_a_snapshot(tmp_path):
    """It is not replaced, so the others share its part."""
    wall, model = vn.domain_wall(12), vn.SixVertex(nmod(1, 2**31 - 1), 1, 1)
    with (
        local_cluster(3, tmp_path) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for nanny in cluster.workers.values():
            nanny.instantiate = lambda: None
        victim = min(client.run(os.getpid).values())
        killing, passes = after_pass(9, partial(os.kill, victim, signal.SIGKILL))
        save = driver._Attempt._save
        once = patch.object(driver._Attempt, "_save", lambda x, *a: x.passes == 7 and save(x, *a))
        with only_sharded(), often(), once, killing:
            found = vn.contract(model, wall, "sector", executor=client)
    assert found.value == ALTERNATING_SIGN_MATRICES[11]
    assert passes.count(8) == 2
    assert passes.count(6) == 1
