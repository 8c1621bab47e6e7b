"""Has CMake build the program and the library for pip, and install them inside the package."""

import os
import shlex
import subprocess
import sysconfig
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

BUILD = "build-wheel"


class BuildWithCMake(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:  # the package then uses the checkout's own build
            return
        options = ["-DPHANES_TESTS=OFF", "-DPHANES_BENCHMARKS=OFF", "-DPHANES_WHEEL=ON", "-DCMAKE_INSTALL_LIBDIR=lib"]
        options.append("-DPHANES_NATIVE=OFF")  # whatever an earlier build has left in the cache
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(os.cpu_count())
        for arguments in (
            ["-B", BUILD, *options, *shlex.split(os.environ.get("CMAKE_ARGS", ""))],
            ["--build", BUILD, "--parallel", jobs],
            ["--install", BUILD, "--strip", "--prefix", str(Path(self.build_lib, "phanes").absolute())],
        ):
            subprocess.run(["cmake", *arguments], env={"CMAKE_GENERATOR": "Ninja", **os.environ}, check=True)


setup(
    cmdclass={"build_py": BuildWithCMake},
    options={"build": {"build_base": f"{BUILD}/python"}, "bdist_wheel": {"plat_name": sysconfig.get_platform()}},
)
