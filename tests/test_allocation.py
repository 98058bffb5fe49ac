"""On mock trees of /proc and /sys, and a mock machine of 64 cores."""

import os
import tomllib

import pytest

from benchmarks.rig import write_line
from seisblend import SeisblendWarning
from seisblend.allocation import available_cores, available_memory
from seisblend.jobs.budget import default_budget

MIB = 2**20
V2 = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate"


@pytest.fixture(autouse=True)
def machine(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def tree(root, membership, mounts, controls):
    files = {"proc/self/cgroup": membership, "proc/self/mountinfo": mounts}
    for name, text in (files | {f"sys/fs/cgroup/{name}": text for name, text in controls.items()}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("membership", "mounts", "controls", "cores"),
    [
        ("0::/job/step", V2, {"job/step/cpu.max": "400000 100000", "job/cpu.max": "800000 100000"}, 4),
        ("0::/job/step", V2, {"job/step/cpu.max": "max 100000", "job/cpu.max": "150000 50000"}, 3),
        ("0::/job", V2, {"other/cpu.max": "100000 100000", "job/child/cpu.max": "100000 100000"}, 64),
        ("0::/outside/the/container", "", {"cpu.max": "275000 100000"}, 2),
        ("0::/", V2, {"cpu.max": "20000 100000"}, 1),
        ("0::/", V2, {"cpu.max": "9900000 100000"}, 64),
        ("", "", {"cpu.max": "500000 100000"}, 5),
        ("nonsense", "- - -", {"cpu.max": "1 0"}, 64),
        ("3:cpu,cpuacct:/a/b", "", v1("cpu,cpuacct/a/b", -1) | v1("cpu,cpuacct/a", 600_000), 6),
        ("3:cpuacct,cpu:/a\n2:cpuset:/b", "", v1("cpu/a", 700_000) | v1("cpu/b", 100_000), 7),
        (
            "3:cpu,cpuacct:/docker/abc/job",
            r"33 32 0:30 /docker/abc /sys/fs/cgroup/my\040cpu ro - cgroup cgroup rw,cpu,cpuacct",
            v1("my cpu/job", 200_000) | v1("my cpu", 900_000),
            2,
        ),
        (
            "1:pids:/\n0::/job",
            V2.replace("cgroup rw", "cgroup/unified rw"),
            {"unified/job/cpu.max": "3 1"},
            3,
        ),
    ],
)
def test_the_tightest_quota_decides_the_cores(tmp_path, membership, mounts, controls, cores):
    assert available_cores(tree(tmp_path, membership, mounts, controls)) == cores


@pytest.mark.parametrize(
    ("membership", "controls"),
    [
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": 2_000_000}),
        ("0::/job", {"job/memory.max": 3_000_000, "job/memory.high": 2_000_000}),
        ("0::/outside/the/container", {"memory.max": 2_000_000}),
        (
            "5:cpu:/x\n4:memory:/job/step\n0::/",
            {"memory/job/memory.limit_in_bytes": 2_000_000, "memory/job/step/memory.limit_in_bytes": 2**63},
        ),
    ],
)
def test_the_default_budget_is_half_of_the_tightest_cgroup(tmp_path, membership, controls):
    assert default_budget(tree(tmp_path, membership, "", controls)) == 1_000_000


@pytest.mark.parametrize(
    ("variables", "cores", "mebibytes"),
    [
        ({"CPUS_PER_TASK": "4", "MEM_PER_NODE": "300"}, 4, 300),
        ({"CPUS_PER_TASK": "4", "CPUS_ON_NODE": "8", "MEM_PER_CPU": "100"}, 4, 400),
        ({"CPUS_ON_NODE": "8", "MEM_PER_CPU": "100"}, 16, 800),
        ({"MEM_PER_CPU": "100"}, 16, 100),
        ({"MEM_PER_NODE": "1G"}, 16, 1024),
        ({"CPUS_PER_TASK": "32", "MEM_PER_NODE": "9000"}, 16, 1500),
        ({"CPUS_PER_TASK": "", "MEM_PER_NODE": "0"}, 16, 1500),
    ],
)
def test_slurm_and_cgroups_both_bind(tmp_path, monkeypatch, variables, cores, mebibytes):
    root = tree(tmp_path, "0::/", V2, {"cpu.max": "16 1", "memory.max": 1500 * MIB})
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert (available_cores(root), available_memory(root)) == (cores, mebibytes * MIB)


@pytest.mark.parametrize("text", ["four", "-2", "2G", "1.5"])
def test_a_variable_that_is_no_number_is_named(tmp_path, monkeypatch, text):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", text)
    with pytest.warns(SeisblendWarning, match="SLURM_CPUS_PER_TASK is"):
        assert available_cores(tmp_path) == 64


@pytest.mark.parametrize(
    ("options", "used"), [((), (1, 100 * MIB)), (("--threads", 3, "--memory", "1GB"), (3, 10**9))]
)
def test_the_record_gives_what_was_used_and_options_win(tmp_path, monkeypatch, run, options, used):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "200")
    line = write_line(tmp_path / "in.sgy", 1, 40, 128)
    assert run(*line.arguments(tmp_path / "a.sgy", "--iterations", 1, *options))[0] == 0
    result = tomllib.loads((tmp_path / "a.sgy.run.toml").read_text())["result"]
    assert (result["threads"], result["memory_bytes"]) == used
