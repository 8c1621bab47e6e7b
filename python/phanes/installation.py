"""Where the program, the library and the examples are."""

import json
import os
import signal
import sys
from pathlib import Path

from .errors import Error

PACKAGE = Path(__file__).resolve().parent

# An installation has its paths in a file, relative to the package. These are a checkout's.
_RECORD = PACKAGE / "installed.json"
_PATHS: dict[str, str] = (
    json.loads(_RECORD.read_text())
    if _RECORD.exists()
    else {
        "program": "../../build/phanes",
        "library": "../../build/src/libphanes_chemistry.so.1",
        "data": "../..",
        "mpiexec": "mpiexec",
    }
)


def _built(kind: str, variable: str) -> Path:
    path = Path(os.environ.get(variable) or (PACKAGE / _PATHS[kind]).resolve()).absolute()
    if not path.is_file():
        raise Error(
            f"Phanes's {kind} is not at {path}. In a checkout, scripts/build makes it; ${variable} names another."
        )
    return path


def program() -> Path:
    return _built("program", "PHANES")


def library() -> Path:
    return _built("library", "PHANES_LIBRARY")


def data_directory() -> Path:
    """It holds `params` and `notebooks`."""
    return (PACKAGE / _PATHS["data"]).resolve()


def mpiexec() -> str:
    """The launcher of the MPI that the program was built with."""
    return os.environ.get("PHANES_MPIEXEC") or _PATHS["mpiexec"]


def become_program() -> None:
    """The command `phanes` that pip installs."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the program would inherit that
    try:
        os.execv(program(), ["phanes", *sys.argv[1:]])
    except Error as error:
        sys.exit(f"error: {error}")
