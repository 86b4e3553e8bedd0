"""Quotas, claims on cores, the cache on disk and a plugin without a driver."""

import logging
import math
import os
import subprocess
import sys

import jax
import pytest

from jaxopt_cells.devices import backends, disk_cache, pinning
from jaxopt_cells.devices.quotas import cpu_quota

V2 = "30 23 0:26 {} /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"
V1 = "35 25 0:30 {} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct"


def version_1(group, quota):
    return {f"cpu,cpuacct/{group}cpu.cfs_quota_us": quota, f"cpu,cpuacct/{group}cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("own", "mount", "files", "cores"),
    [
        ("0::/", V2.format("/"), {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", V2.format("/"), {"a/cpu.max": "200000 100000", "a/b/cpu.max": "max 100000"}, 2),
        ("0::/a/b", V2.format("/"), {"a/cpu.max": "400000 100000", "a/b/cpu.max": "50000 50000"}, 1),
        ("0::/a", V2.format("/"), {"b/cpu.max": "100000 100000"}, math.inf),
        (
            "3:cpuset:/x\n2:cpu,cpuacct:/a/b",
            V1.format("/"),
            version_1("a/", 300_000) | version_1("a/b/", -1),
            3,
        ),
        ("2:cpu,cpuacct:/box/7", V1.format("/box/7"), version_1("", 200_000), 2),
        ("2:cpu,cpuacct:/", V1.format("/box/7"), version_1("", 200_000), 2),
        ("nonsense", V2.format("/"), {}, math.inf),
    ],
)
def test_the_lowest_quota_on_the_way_up_counts(tmp_path, own, mount, files, cores):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": own, "proc/self/mountinfo": mount}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert cpu_quota(tmp_path) == cores


CLAIM = "from jaxopt_cells.devices import pinning as p; p._CLAIM = {!r}; print(*p.claim_cores(1))"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux pins")
def test_a_claim_holds_against_a_process_with_another_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(pinning, "_CLAIM", f"\0jaxopt-cells-test-{os.getpid()}-{{}}")
    command, cores = [sys.executable, "-c", CLAIM.format(pinning._CLAIM)], sorted(os.sched_getaffinity(0))
    with pinning.claim_cores(1)[cores[0]]:
        other = subprocess.run(command, env=os.environ | {"TMPDIR": str(tmp_path)}, capture_output=True)
        assert list(map(int, other.stdout.split())) == cores[1:2]
        assert pinning.claim_cores(len(cores)) == {}
    held = pinning.claim_cores(len(cores))
    assert list(held) == cores
    for claim in held.values():
        claim.close()


def test_the_entries_used_longest_ago_go_first(tmp_path):
    (tmp_path / "loops").mkdir()
    for name, used, written in (("a", 9, 1), ("b", 2, 2), ("loops/c", 3, 3), ("loops/d", 4, 4)):
        (tmp_path / name).write_bytes(bytes(100))
        os.utime(tmp_path / name, (used, written))
    disk_cache.prune(tmp_path, 250)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a", "d", "loops"]


COMPILE = """
from jaxopt_cells.devices.disk_cache import use_compilation_cache
use_compilation_cache()
import jax, pathlib
def run():
    jax.clear_caches()
    assert jax.jit(jax.numpy.square)(3) == 9
run()
[entry] = pathlib.Path(jax.config.jax_compilation_cache_dir).glob("*square*")
entry.write_bytes(entry.read_bytes()[:50])
run()
assert entry.stat().st_size > 50
"""


def test_an_entry_that_is_cut_off_is_replaced_without_a_warning(tmp_path, environment):
    own = environment | {"XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", COMPILE], env=own, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(("cause", "is_shown"), [("operation cuInit(0) failed", False), ("old cuDNN", True)])
def test_only_a_missing_driver_is_passed_over_in_silence(cause, is_shown, monkeypatch, caplog):
    logger = logging.getLogger("jax._src.xla_bridge")
    monkeypatch.setattr(jax, "local_devices", lambda: logger.error("plugin", exc_info=RuntimeError(cause)))
    backends.start_backends.__wrapped__()
    assert bool(caplog.records) == is_shown
