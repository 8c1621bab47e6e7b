"""What cmake --install leaves, used from outside the checkout."""

import io
import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from phanes_tools import runner
from phanes_tools.tables import read_csv

needs_plain_build = pytest.mark.usefixtures("plain_build")


def call(*command, cwd=None):
    result = subprocess.run(command, cwd=cwd, env=runner.environment(), capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    path = tmp_path_factory.mktemp("installed") / "with a space"
    call("cmake", "--install", runner.PROGRAM.parent, "--prefix", path)
    return path


def test_the_program_runs_an_installed_example(prefix, tmp_path):
    call(prefix / "bin/phanes", prefix / "share/phanes/params/sod.yaml", "--set", "output.directory=sod", cwd=tmp_path)
    call(prefix / "bin/phanes-plot", "sod", cwd=tmp_path)
    assert list((tmp_path / "sod").rglob("*.png"))
    assert "Stone & Norman" in (tmp_path / "sod/citations.txt").read_text()
    version = yaml.safe_load((prefix / "share/doc/phanes/CITATION.cff").read_text())["version"]
    assert version in call(prefix / "bin/phanes", "--version").split()


@needs_plain_build
def test_the_python_package_finds_its_own_program_library_and_examples_after_a_move(prefix, tmp_path):
    moved = shutil.copytree(prefix, tmp_path / "moved", symlinks=True)
    script = """
import importlib.metadata, phanes, phanes.installation as found
run = phanes.run(phanes.example("free_fall"), {"problem.steps": 2})
print(run.history["n_H"][-1], phanes.chemistry.Gas(1, 300).temperature.round(), sep="\\n")
print(*(entry.value for entry in importlib.metadata.distribution("phanes").entry_points))
print(phanes.__version__, found.program(), found.library(), found.data_directory(), sep="\\n")
"""
    site = next(moved.rglob("py.typed")).parents[1]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PHANES")}
    options = {"cwd": tmp_path, "env": {**environment, "PYTHONPATH": str(site)}, "text": True}
    density, temperature, entry, version, *paths = subprocess.check_output(
        [sys.executable, "-c", script], **options
    ).splitlines()
    assert (density, temperature) == ("1e+16 cm**(-3)", "300.0")
    assert f'phanes = "{entry}"' in (runner.ROOT / "pyproject.toml").read_text()
    assert version in call(prefix / "bin/phanes", "--version").split()
    assert len(paths) == 3 and all(path.startswith(str(moved)) for path in paths)


@needs_plain_build
@pytest.mark.parametrize("compiler, file", [(["cc"], "caller_v1.c"), (["c++", "-std=c++20"], "caller_v1.cpp")])
def test_a_program_written_for_the_first_release_builds_and_works(prefix, tmp_path, compiler, file):
    folder = next(prefix.rglob("libphanes_chemistry.so.1")).parent
    linking = [f"-L{folder}", f"-Wl,-rpath,{folder}", "-lphanes_chemistry", "-lm"]
    call(*compiler, f"-I{prefix}/include", runner.ROOT / "tests/chemistry" / file, *linking, "-o", tmp_path / "caller")
    # Hydrogen at 10 nuclei a cm^3 recombines for 1e17 s, with k2 = 3.92e-13 (T / 11605 K)^-0.6353 cm^3/s.
    ionized = 1e-5 / (1 + 3.92e-13 * (1000 / 11605) ** -0.6353 * 10 * 1e-5 * 1e17)
    assert list(map(float, call(tmp_path / "caller").split())) == pytest.approx([1000, ionized], rel=1e-3)


@needs_plain_build
def test_another_project_reproduces_a_zone_from_c_and_from_cpp(prefix, tmp_path):
    call(
        "cmake",
        "-S",
        prefix / "share/phanes/examples/chemistry",
        "-B",
        tmp_path,
        "-G",
        "Ninja",
        f"-DCMAKE_PREFIX_PATH={prefix}",
    )
    call("cmake", "--build", tmp_path)
    reference = read_csv(runner.ROOT / "tests/reference/minihalo.csv")[1:]
    for program in (tmp_path / "minihalo_c", tmp_path / "minihalo_cpp"):
        assert not re.search("libmpi|libhdf5", call("ldd", program))
        zone = read_csv(io.StringIO(call(program)))
        for column in ("temperature", "e", "H2I"):
            assert zone[column] == pytest.approx(reference[column], rel=0.01)


def test_a_build_can_be_set_up_in_a_path_with_a_space(tmp_path):
    for _ in ("first", "again"):
        call("cmake", "-S", runner.ROOT, "-B", tmp_path / "my build", "-G", "Ninja", "-DPHANES_TESTS=OFF")
    assert "libhdf5" in (tmp_path / "my build/build.ninja").read_text()
