"""The memory that a run is said to need, and the threads that it starts."""

import re
import subprocess

import pytest

from nesting import refine
from phanes.outputs import summary
from phanes_tools import runner

WEB = runner.PARAMS / "first_stars.yaml"
ZOOM = {**refine((0.25, 0.5), (0.375, 0.25)), "mesh.cells": 32, "initial_conditions.widest_grid": 32}
PANELS = "[density, temperature, pressure, velocity_x, velocity_y, velocity_z]"


@pytest.mark.parametrize(
    "settings, ranks, threads",
    [
        ({"mesh.cells": 8, "chemistry.solver": "cvode"}, 1, 1),
        ({"mesh.cells": 32}, 1, 16),
        ({"mesh.cells": 64, "output.precision": "single"}, 1, 1),
        ({"mesh.cells": 64, "analysis.products": "[power, halos, spectra, phase, profile]"}, 2, 1),
        ({"mesh.cells": 80, "cosmology.omega_matter": 0.3, "cosmology.omega_baryon": 0.3}, 1, 1),
        ({"mesh.cells": 16, "analysis.products": "[image]", "analysis.image_fields": PANELS}, 1, 1),
        ({**ZOOM, "initial_conditions.gas": "two_fluid"}, 2, 1),
    ],
)
def test_the_memory_estimate_is_a_close_upper_bound(plain_build, run, settings, ranks, threads):
    settings = {"time.max_steps": 2, "analysis.products": "[]", **settings}
    report = runner.phanes("check", WEB, *runner.overrides(settings), "--ranks", ranks, threads=threads).stdout
    estimate = float(re.search(r"\(([\d.]+) MiB in all", report)[1]) * 2**20
    ratio = estimate / summary(run(WEB, settings, ranks=ranks, threads=threads))["peak_bytes"]
    print(settings, ratio)
    assert 1 <= ratio < 1.6


# A node of 128 CPUs, of which each rank may use COUNT, from its rank times STRIDE.
LARGE_NODE = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>
static int number(const char* name) { return getenv(name) ? atoi(getenv(name)) : 0; }
int omp_get_num_procs(void) { return number("COUNT"); }
long sysconf(int key) { return key == _SC_NPROCESSORS_ONLN ? 128 : ((long (*)(int))dlsym(RTLD_NEXT, "sysconf"))(key); }
int sched_getaffinity(pid_t pid, size_t size, cpu_set_t* set) {
  CPU_ZERO_S(size, set);
  const int rank = number("OMPI_COMM_WORLD_RANK") + number("PMI_RANK");
  for (int i = 0; i < number("COUNT"); ++i) CPU_SET_S(rank * number("STRIDE") + i, size, set);
  return 0;
}"""


@pytest.mark.parametrize("count, stride, threads", [(2, 0, 1), (6, 0, 3), (4, 4, 4), (1, 0, 1)])
def test_ranks_share_out_the_cpus_that_they_are_allowed(tmp_path, count, stride, threads):
    mock = tmp_path / "node.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", mock, "-ldl"], input=LARGE_NODE, text=True, check=True)
    node = ["env", "-u", "OMP_NUM_THREADS", f"LD_PRELOAD={mock}", f"COUNT={count}", f"STRIDE={stride}"]
    node.append("ASAN_OPTIONS=verify_asan_link_order=0:detect_leaks=0")
    settings = runner.overrides({"mesh.cells": 16, "time.max_steps": 0, "output.directory": tmp_path / "out"})
    subprocess.run([*runner.mpirun(2), *node, runner.PROGRAM, WEB, *settings], env=runner.environment(), check=True)
    assert summary(tmp_path / "out")["threads"] == threads
