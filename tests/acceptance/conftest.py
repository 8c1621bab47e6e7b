"""These tests use the program as a user does."""

import itertools

import pytest

from phanes_tools import runner

SHARED = runner.ROOT.parent / "shared"


@pytest.fixture
def run(tmp_path):
    """Runs a file of params/, or any other, into a directory of its own."""
    numbers = itertools.count()

    def start(file, settings=None, **options):
        path = runner.PARAMS / f"{file}.yaml" if isinstance(file, str) else file
        return runner.run(path, tmp_path / f"run{next(numbers)}", settings, **options)

    return start


@pytest.fixture(scope="session")
def plain_build():
    if "-fsanitize" in (runner.PROGRAM.parent / "CMakeCache.txt").read_text():
        pytest.skip("the sanitizers need a caller that has them too, and take memory of their own")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("other programs' sample files are not beside this checkout")
    return SHARED
