"""The choice of instructions at start-up, and what a run says of it."""

import json
import os
import subprocess
from pathlib import Path

import h5py
import pytest

from phanes.outputs import summary
from phanes_tools import runner
from small_run import launch

SAMPLE = runner.PROGRAM.parent / "portable_choice"
SETS = ["baseline", "avx2", "avx512"]


def choose(limit):
    if not SAMPLE.exists():
        pytest.skip("only x86 has several instruction sets")
    return subprocess.run([SAMPLE], env={**os.environ, "PHANES_INSTRUCTION_SET": limit}, capture_output=True, text=True)


@pytest.mark.parametrize("limit", ["", *SETS])
def test_only_the_best_copy_that_is_allowed_is_initialized_and_runs(limit):
    flags = Path("/proc/cpuinfo").read_text().split()
    best = SETS[min(("avx2" in flags) + ("avx512vl" in flags), SETS.index(limit or "avx512"))]
    expected = dict.fromkeys(["initialized baseline", f"initialized {best}", f"ran {best}"])
    assert choose(limit).stdout.splitlines() == list(expected)


def test_an_unknown_limit_is_refused():
    assert "PHANES_INSTRUCTION_SET is 'AVX3', and must be" in choose("AVX3").stderr


def pretend_other_instructions(checkpoint):
    with h5py.File(checkpoint, "r+") as file:
        record = json.dumps({**json.loads(file.attrs["record_json"]), "instruction_set": "neon9"}).encode()
        fnv = 0xCBF29CE484222325
        for byte in bytes(file.attrs["parameters_yaml"]) + record:
            fnv = (fnv ^ byte) * 0x100000001B3 % 2**64
        file.attrs.create("record_json", record, dtype=f"S{len(record)}")
        file.attrs["checksum"] = fnv - (fnv >> 63 << 64)


def test_a_resume_on_other_instructions_says_that_the_bits_may_differ(tmp_path):
    directory = tmp_path / "out"
    launch(directory, settings={"time.max_steps": 2})
    own = summary(directory)["instruction_set"]
    assert own in [*SETS, "neon"]
    assert launch(directory, "--resume", settings={"time.max_steps": 4}).stderr == ""
    pretend_other_instructions(directory / "checkpoint_000004.h5")
    said = " ".join(launch(directory, "--resume", settings={"time.max_steps": 6}).stderr.split())
    assert f"written with neon9 instructions, and this job has {own}" in said and "bits may differ" in said
