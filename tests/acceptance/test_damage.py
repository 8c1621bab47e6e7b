"""Flipped bits, failed reads and full disks. PHANES_TRIALS=300 makes each search longer."""

import os
import random
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from comparing import differences, results
from phanes_tools.runner import phanes
from phanes_tools.tables import read_csv
from small_run import everything, flip, launch

TRIALS = int(os.environ.get("PHANES_TRIALS", 12))
NESTED = {"mesh.cells": 8, "mesh.refine": "[{corner: 0.25, size: 0.25}]", "time.max_steps": 0}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    directory = tmp_path_factory.mktemp("finished") / "out"
    launch(directory)
    return directory


def random_bits(path, count, seed):
    """Every other one is in the metadata."""
    in_data = np.zeros(path.stat().st_size, bool)
    with h5py.File(path) as file:
        for dataset in [dataset for group in file.values() for dataset in group.values()]:
            in_data[dataset.id.get_offset() :][: dataset.nbytes] = True
    dice = random.Random(seed)
    return [8 * int(dice.choice(np.flatnonzero(in_data == i % 2))) + dice.randrange(8) for i in range(count)]


def drop_checksum(path):
    """As any edit through HDF5 does, which leaves a file like those of the first release."""
    h5py.File(path, "r+").close()


@pytest.mark.parametrize("has_checksum", [True, False])
def test_any_flipped_bit_of_a_checkpoint_ends_in_the_right_bits(finished, tmp_path, has_checksum):
    start = shutil.copytree(finished, tmp_path / "start")
    max(start.glob("checkpoint*")).unlink()
    newest = max(start.glob("checkpoint*"))
    if not has_checksum:
        drop_checksum(newest)
    for trial, bit in enumerate(random_bits(newest, TRIALS, seed=1)):
        copy = shutil.copytree(start, tmp_path / "out")
        flip(copy / newest.name, bit)
        warnings = launch(copy, "--resume", ranks=2 if trial % 12 == 4 else 1).stderr
        assert differences(copy, results(finished)) == [], bit
        assert not has_checksum or ("Passing over it" in warnings and (copy / f"{newest.name}.damaged").exists()), bit
        shutil.rmtree(copy)


def test_a_flipped_bit_that_crashes_hdf5_is_passed_over(tmp_path):
    copy = shutil.copytree(Path(__file__).parents[1] / "formats/v1", tmp_path / "v1")
    (copy / "uniform/checkpoint_000006.h5").unlink()
    data = (copy / "uniform/checkpoint_000004.h5").read_bytes()
    flip(copy / "uniform/checkpoint_000004.h5", 8 * (data.index(b"OHDR", 10000) + 7) + 7)  # the size of a header
    assert "Passing over it" in phanes("run", copy / "uniform.yaml", "--resume").stderr


def test_with_every_checkpoint_damaged_nothing_is_touched(finished, tmp_path):
    copy = shutil.copytree(finished, tmp_path / "out")
    for path in copy.glob("checkpoint*"):
        flip(path, 80000)
    before = everything(copy)
    launch(copy, "--resume", status=2)
    assert everything(copy) == before


def test_analyze_and_zoom_refuse_a_damaged_snapshot(finished, tmp_path):
    size = (finished / "snapshot_0000.h5").stat().st_size
    for bit in [*random_bits(finished / "snapshot_0000.h5", TRIALS, seed=2), 8 * size - 1, 8 * size - 100]:
        flip(Path(shutil.copy(finished / "snapshot_0000.h5", tmp_path / "bad.h5")), bit)
        assert "bad.h5 is damaged" in phanes("analyze", "power", "bad.h5", "-o", "p", status=2, cwd=tmp_path).stderr
    zoom = ["zoom", "bad.h5", "--halo", 0, "--levels", 1, "--output", "zoom.yaml"]
    assert "bad.h5 is damaged" in phanes(*zoom, status=2, cwd=tmp_path).stderr


@pytest.mark.parametrize("precision", ["single", "double"])
def test_the_checksums_of_all_levels_hold_on_any_ranks(tmp_path, precision):
    launch(tmp_path / "out", settings={**NESTED, "mesh.cells": 16, "output.precision": precision}, ranks=3)
    analyze = ["analyze", "phase", tmp_path / "out/snapshot_0000.h5", "-o", tmp_path / "phase.h5"]
    phanes(*analyze, ranks=2)
    flip(tmp_path / "out/snapshot_0000_level1.h5", 100000)
    assert "level1.h5 is damaged" in phanes(*analyze, ranks=2, status=2).stderr


def test_a_snapshot_that_was_edited_through_hdf5_still_reads(finished, tmp_path):
    edited = shutil.copy(finished / "snapshot_0001.h5", tmp_path / "edited.h5")
    with h5py.File(edited, "r+") as file:
        density = file["grid/density"]
        density[...] = (density[...] + density[...].mean()) / 2
    phanes("analyze", "power", edited, "--output", tmp_path / "power.csv")
    np.testing.assert_allclose(read_csv(tmp_path / "power.csv")["gas"], read_csv(finished / "power_z35.csv")["gas"] / 4)


@pytest.mark.parametrize("as_released", [False, True])
def test_a_failed_read_is_no_proof_of_damage(finished, tmp_path, monkeypatch, as_released):
    subprocess.run(["cc", "-shared", "-fPIC", Path(__file__).with_name("failing_reads.c"), "-o", tmp_path / "fail.so"])
    start = shutil.copytree(finished, tmp_path / "start")
    max(start.glob("checkpoint*")).unlink()
    if as_released:
        (start / ".phanes-manifest").unlink()
        for path in start.glob("*.h5"):
            drop_checksum(path)
    before, mark, read = everything(start), tmp_path / "has_failed", 0
    while True:
        read += 1 + read * 4 // TRIALS
        copy = shutil.copytree(start, tmp_path / "out")
        with monkeypatch.context() as patch:
            failing = {"LD_PRELOAD": tmp_path / "fail.so", "FAIL_UNDER": copy, "FAIL_READ": read, "FAIL_MARK": mark}
            for name, value in {**failing, "ASAN_OPTIONS": "verify_asan_link_order=0:detect_leaks=0"}.items():
                patch.setenv(name, str(value))
            result = launch(copy, "--resume", status=None)
        if not mark.exists():
            break
        assert result.returncode == 0 or (result.returncode == 1 and "Input/output error" in result.stderr), read
        assert not [*copy.glob("*.damaged*"), *copy.glob("*.kept*")], read
        assert all((copy / name).exists() for name in before if name.startswith(("checkpoint", "hist"))), read
        assert "Going on" in result.stdout or everything(copy) == before, read
        launch(copy, "--resume")
        assert differences(copy, results(finished)) == [], read
        shutil.rmtree(copy)
        mark.unlink()
    assert read > 10


def test_a_full_disk_ends_all_ranks_with_one_message(tmp_path):
    settings = {"mesh.cells": 12, "analysis.products": "[power, spectra]"}
    launch(tmp_path / "whole", settings=settings)
    needed = sum(path.stat().st_size for path in (tmp_path / "whole").iterdir())
    (disk := tmp_path / "disk").mkdir()
    for size in np.geomspace(4096, 0.99 * needed, min(TRIALS // 2, 40)).astype(int):
        if subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", disk]).returncode:
            pytest.skip("a small disk cannot be mounted here")
        try:
            errors = launch(disk, settings=settings, ranks=3, status=1).stderr.splitlines()
            assert len(errors) == 1 and errors[0].endswith("cannot be written: No space left on device."), size
            assert not list(disk.glob(".*.partial*")), size
            subprocess.run(["mount", "-o", "remount,size=100m", disk], check=True)
            launch(disk, "--resume", settings=settings)
            assert differences(disk, results(tmp_path / "whole")) == [], size
        finally:
            subprocess.run(["umount", disk], check=True)
