"""Runs clang-tidy on every file that is compiled, on all cores."""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def main(program: str, build: str) -> int:
    # The commands are GCC's. Clang does not know some of their flags, and warnings are the compiler's business.
    commands = (Path(build) / "compile_commands.json").read_text()
    commands = re.sub(r" -(fno-thread-jumps|m(move|store)-max=\d+|Werror)\b", "", commands)
    folder = Path(build) / "tidy"
    folder.mkdir(exist_ok=True)
    (folder / "compile_commands.json").write_text(commands)
    files = sorted({entry["file"] for entry in json.loads(commands)})

    def findings(file: str) -> str:
        result = subprocess.run([program, "--quiet", "-p", folder, file], capture_output=True, text=True, check=False)
        return result.stdout + result.stderr if result.returncode else ""

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        report = "".join(pool.map(findings, files))
    print(report, end="")
    return int(bool(report))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
