import pytest

from tn.errors import InputError
from tn.limits import host


@pytest.fixture(autouse=True)
def unset(monkeypatch):
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


def test_every_form_of_omp_num_threads(monkeypatch):
    default = host.thread_count()
    for setting, count in {"7": 7, "5,1": 5, " 3 ": 3, "": default, "0": default}.items():
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        assert host.thread_count() == count
    monkeypatch.setenv("OMP_NUM_THREADS", "many")
    with pytest.raises(InputError, match="OMP_NUM_THREADS"):
        host.thread_count()


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000"}, [1]),
        ("0::/", {"cpu.max": "250000 100000"}, [3]),
        ("3:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "200", "cpu/cpu.cfs_period_us": "100"}, [2]),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, []),
    ],
)
def test_a_containers_quota_is_read(tmp_path, membership, files, quotas):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert host._container_cores(tmp_path) == quotas


def test_a_quota_bounds_the_threads(monkeypatch):
    monkeypatch.setattr(host, "_container_cores", lambda: [1, 3])
    assert host.thread_count() == 1
