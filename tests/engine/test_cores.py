"""The count of cores, on made-up copies of Linux's files."""

import os

import pytest

from tap.runtime import threads
from tap.runtime.threads import core_count

V2 = "30 23 0:26 {top} {folder} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = "33 32 0:30 {top} {folder} rw,relatime - cgroup cgroup rw,cpu,cpuacct\n"
CPUSET = "35 32 0:32 {top} {folder} rw,relatime - cgroup cgroup rw,cpuset\n"
DISK = "22 1 8:1 / / rw,relatime - ext4 /dev/sda1 rw\n"


def v1(quota, group="."):
    return {f"{group}/cpu.cfs_quota_us": quota, f"{group}/cpu.cfs_period_us": 100_000}


@pytest.fixture
def cores(monkeypatch, tmp_path):
    """Counts on a machine of 64 cores."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(threads, "_OWN_PROCESS", tmp_path)

    def count(mount, groups, files, top="/"):
        folder = tmp_path / "control groups"
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(f"{text}\n")
        escaped = str(folder).replace(" ", r"\040")
        (tmp_path / "mountinfo").write_text(DISK + mount.format(top=top, folder=escaped))
        (tmp_path / "cgroup").write_text(f"{groups}\n")
        return core_count()

    return count


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ("200000 100000", 2),
        ("200000 50000", 4),
        ("150000 100000", 2),
        ("10000 100000", 1),
        ("12800000 100000", 64),
        ("max 100000", 64),
        ("", 64),
        ("100000 0", 64),
    ],
)
def test_version_2(cores, limit, expected):
    assert cores(V2, "0::/", {"cpu.max": limit}) == expected


@pytest.mark.parametrize(("quota", "expected"), [(300_000, 3), (50_000, 1), (-1, 64)])
def test_version_1_where_the_container_s_group_is_the_mount(cores, quota, expected):
    assert cores(V1, "4:cpu,cpuacct:/docker/1f", v1(quota), top="/docker/1f") == expected


@pytest.mark.parametrize(("pod", "own", "expected"), [(3, 8, 3), (8, 3, 3), (5, None, 5)])
def test_the_tightest_group_on_the_way_up_decides(cores, pod, own, expected):
    files = {"pod/cpu.max": f"{pod} 1", "pod/a:b/cpu.max": f"{own or 'max'} 1"}
    assert cores(V2, "0::/pod/a:b", files | {"pod/other/cpu.max": "1 1"}) == expected


def test_both_versions_side_by_side(cores):
    groups = "5:cpuset:/other\n4:cpu,cpuacct:/job\n0::/"
    files = v1(-1) | v1(600_000, "job") | v1(100_000, "other")
    assert cores(CPUSET + V2 + V1, groups, files) == 6


def test_a_group_that_the_mount_does_not_show(cores):
    assert cores(V1, "4:cpu,cpuacct:/", v1(200_000), top="/docker/1f") == 2


def test_without_the_files_or_with_strange_ones_every_core_counts(cores):
    assert core_count() == 64
    assert cores(V2, "nonsense", {"cpu.max": "1 1"}) == 64
