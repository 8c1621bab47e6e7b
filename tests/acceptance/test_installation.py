"""What cmake --install leaves, used from outside the checkout."""

import io
import re
import subprocess

import pytest
import yaml

from phanes_tools import runner
from phanes_tools.outputs import read_csv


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


def test_another_project_reproduces_a_zone_from_c_and_from_cpp(prefix, tmp_path):
    cache = (runner.PROGRAM.parent / "CMakeCache.txt").read_text()
    if "-fsanitize" in cache:
        pytest.skip("a library with sanitizers needs a caller with them")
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
