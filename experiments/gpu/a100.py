"""Compile every kernel that is meant for a GPU for an A100, and count what it would do.

It needs the `cuda` extra, but no GPU and no driver. With `ptxas` on the path it also gives the registers of
the translated loops. The exit status is 1 if a target is missed.
"""

import argparse
import fnmatch
import os
import shutil
import sys

MOST_LAUNCHES = 50
"""In a step of a dense search."""
_SEARCHES = ("auto", "sa")

_A100 = """
platform_name: "CUDA"
device_description_str: "A100 with 40 GB"
dnn_version_info { major: 9 minor: 10 }
gpu_device_info {
  cuda_compute_capability { major: 8 }
  core_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  registers_per_block_limit: 65536  registers_per_core_limit: 65536
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 166912  shared_memory_per_core: 167936
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
  l2_cache_size: 41943040  device_memory_size: 42949672960  memory_bandwidth: 1555000000000
}
"""
_WITHOUT_A_DEVICE = {
    "JAX_PLATFORMS": "cpu",
    "JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1",
    "JAX_ENABLE_COMPILATION_CACHE": "false",
    # Both would run code on the device while compiling.
    "XLA_FLAGS": "--xla_gpu_autotune_level=0 --xla_gpu_enable_cub_radix_sort=false",
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m experiments.gpu.a100", description=__doc__)
    parser.add_argument("--problems", default="*", metavar="PATTERN", help="only those whose names match")
    parser.add_argument("--kernels", default="*", metavar="PATTERN", help="the same for the kernels")
    options = parser.parse_args()
    os.environ.update(_WITHOUT_A_DEVICE)
    import jax
    from jax.experimental import topologies

    from experiments.gpu.catalogue import PROBLEMS, generated, kernels_for
    from experiments.gpu.programs import counted, registers_and_spills, translated_kernels

    try:
        [device] = topologies.get_topology_desc(
            platform="cuda", target_config=_A100, topology="1x1x1"
        ).devices
    except (NotImplementedError, RuntimeError) as error:
        parser.error(f"JAX cannot compile for CUDA; install the `cuda` extra ({error})")
    there = jax.sharding.SingleDeviceSharding(device)

    print(
        "| Problem | Kernel | Host waits | Launches | MB | Registers | Spills |\n|---|---" + "|--:" * 5 + "|"
    )
    missed = []
    for problem in fnmatch.filter(PROBLEMS, options.problems):
        for name, kernel in kernels_for(generated(problem)):
            if not fnmatch.fnmatch(name, options.kernels):
                continue
            with translated_kernels() as loops:
                lowered = kernel.lowered(lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=there))
            compiled = lowered.compile()
            most = max(map(registers_and_spills, loops if shutil.which("ptxas") else []), default=("", ""))
            counts, memory = counted(compiled.as_text()), compiled.memory_analysis()
            size = memory.argument_size_in_bytes + memory.output_size_in_bytes + memory.temp_size_in_bytes
            launches = round(counts.launches / kernel.steps)
            print(
                f"| {problem} | {name} | {counts.waits} | {launches:,} | "
                f"{size / 1e6:,.0f} | {most[0]} | {most[1]} |",
                flush=True,
            )
            if counts.waits or (name in _SEARCHES and launches > MOST_LAUNCHES):
                missed.append(f"{problem}: {name}")
    target = f"no host wait, and at most {MOST_LAUNCHES} launches a step of a dense search"
    print("", f"{'MISSED' if missed else 'met'}: {target}", *missed, sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
