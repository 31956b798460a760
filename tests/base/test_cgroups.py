from pathlib import Path

import pytest

from tdeim_cli.base import cgroups, memory


@pytest.fixture
def container(monkeypatch):
    def make(membership, files):
        Path("own").write_text(membership)
        for name, text in files.items():
            Path("groups", name).parent.mkdir(parents=True, exist_ok=True)
            Path("groups", name).write_text(text)
        monkeypatch.setattr(cgroups, "ROOT", Path("groups"))
        monkeypatch.setattr(cgroups, "MEMBERSHIP", Path("own"))

    return make


def test_memory_is_what_the_own_cgroup_has_left(container):
    files = {
        "jobs/memory.max": "9000",
        "jobs/memory.current": "5000",
        "jobs/memory.stat": "anon 1\ninactive_file 300\n",
        "jobs/mine/memory.max": "max",
    }
    container("0::/jobs/mine\n", files)
    assert memory.available() == 4300


def version_1(quota):
    return {"cpu/cpu.cfs_quota_us": f"{quota}\n", "cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/\n", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, None),
        ("0::/a/b\n", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "400000 100000"}, 2),
        ("3:cpu,cpuacct:/docker/7f\n", version_1(400000), 4),
        ("3:cpu,cpuacct:/\n", version_1(-1), None),
        ("", {}, None),
    ],
)
def test_the_cpu_quota_is_the_least_of_all_groups(container, membership, files, cores):
    container(membership, files)
    assert cgroups.cpu_quota.__wrapped__() == cores
