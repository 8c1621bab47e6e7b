"""Starts the program, passes on what it says, and turns its failure into an exception."""

import codecs
import errno
import os
import re
import selectors
import signal
import subprocess
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Optional

from . import installation
from .errors import Error, InputError, RunWarning

BAD_INPUT, STOPPED = 2, 3  # exit statuses


def mpi_options(ranks: int) -> dict[str, str]:
    """Variables that let so many ranks start here. Each MPI takes its own as options, and ignores the rest."""
    crowded = str(int(ranks > (os.cpu_count() or 1)))  # ranks that share a core must yield it while they wait
    return {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        "PRTE_MCA_hwloc_default_binding_policy": "none",
        "OMPI_MCA_mpi_yield_when_idle": crowded,
    }


def _environment(ranks: int, threads: Optional[int]) -> dict[str, str]:
    return {**mpi_options(ranks), **os.environ, **({"OMP_NUM_THREADS": str(threads)} if threads else {})}


def _read(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, 1 << 16)
    except OSError as error:
        if error.errno != errno.EIO:  # which is how a terminal ends
            raise
        return b""


def _lines(*descriptors: int) -> Iterator[tuple[int, str]]:
    """Of several streams, as they come. The program's bar ends each of its states by clearing the line."""
    pending = dict.fromkeys(descriptors, "")
    decoders = {stream: codecs.getincrementaldecoder("utf-8")("surrogateescape") for stream in descriptors}
    with selectors.DefaultSelector() as selector:
        for stream in descriptors:
            selector.register(stream, selectors.EVENT_READ)
        while selector.get_map():
            for ready, _ in selector.select():
                data = _read(ready.fd)
                if not data:
                    selector.unregister(ready.fd)
                text = pending[ready.fd] + (decoders[ready.fd].decode(data) if data else "\n")
                *whole, pending[ready.fd] = re.split(r"[\r\n]|\x1b\[K", text)
                yield from ((ready.fd, line) for line in whole if line)


def _stop(job: "subprocess.Popen[bytes]", *streams: int) -> None:
    """Lets a run write its checkpoint, unless it is interrupted again. mpirun would not wait for that on SIGTERM."""
    try:
        job.send_signal(signal.SIGUSR1)
        for _ in _lines(*streams):
            pass
    except KeyboardInterrupt:
        os.killpg(job.pid, signal.SIGKILL)  # ranks end when they lose their launcher


def call(
    arguments: Sequence[str],
    ranks: int = 1,
    threads: Optional[int] = None,
    listen: Callable[[str], None] = lambda line: None,
) -> int:
    """Returns the exit status, which is 0 or STOPPED. `listen` gets each line of the output."""
    launcher = [installation.mpiexec(), "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, str(installation.program()), *arguments]
    complaints: list[str] = []
    reader, terminal = os.openpty()  # only on a terminal does the program report its progress often
    with open(reader, "rb"):
        with open(terminal, "wb") as output:
            # With that as its own terminal, Ctrl-C does not reach mpirun, and the run ends if this process is killed.
            job = subprocess.Popen(
                ["setsid", "--ctty", *command],
                stdin=output,
                stdout=output if ranks == 1 else subprocess.PIPE,  # Open MPI 5 would hold back a bar's unended line
                stderr=subprocess.PIPE,
                env=_environment(ranks, threads),
            )
        with job:
            assert job.stderr is not None
            streams = job.stdout.fileno() if job.stdout else reader, job.stderr.fileno()
            try:
                for stream, line in _lines(*streams):
                    if stream == streams[0]:
                        listen(line)
                    elif line.startswith("warning: "):
                        warnings.warn(line.removeprefix("warning: "), RunWarning, stacklevel=3)
                    else:
                        complaints.append(line)
            except BaseException:
                _stop(job, *streams)
                raise
    if job.returncode in (0, STOPPED):
        return job.returncode
    text = "\n".join(complaints)
    own = re.search(r"^error: (.*?)(?=\n-{70}|\Z)", text, re.DOTALL | re.MULTILINE)  # without mpirun's paragraphs
    kind = InputError if job.returncode == BAD_INPUT else Error
    raise kind(own[1] if own else f"{command[0]} ended with status {job.returncode}.\n{text}".strip())
