"""The examples, the manual and the layout stay true to the code."""

import re

import pytest
import yaml

from phanes.outputs import summary
from phanes_tools.runner import PARAMS, ROOT, phanes


@pytest.mark.parametrize("file", sorted(path.stem for path in PARAMS.glob("*.yaml")))
def test_every_example_is_valid_and_starts(run, file):
    assert phanes("check", PARAMS / f"{file}.yaml").stderr == ""
    mesh = yaml.safe_load((PARAMS / f"{file}.yaml").read_text()).get("mesh")
    brief = (
        {} if mesh is None else {"time.max_steps": 3, **({"mesh.cells": 16} if isinstance(mesh["cells"], int) else {})}
    )
    if mesh and "refine" in mesh:  # its grids need more cells than these
        brief["mesh.refine"] = "[{corner: 0.25, size: 0.5}]"
    assert summary(run(file, brief))["status"] == "finished"


def test_the_manual_lists_the_parameters_as_they_are_declared():
    assert (ROOT / "docs/parameters.md").read_text().endswith(phanes("params", "--markdown").stdout)


def test_each_module_uses_only_those_before_it():
    order = "core config parallel mesh fft amr hydro chemistry gravity particles evolve io ics problems".split()
    order += ["analysis", "render", "app", "portable"]
    assert set(order) == {path.name for path in (ROOT / "src").iterdir() if path.is_dir()}
    physics = {"hydro", "chemistry", "gravity", "particles"}
    for place, module in enumerate(order):
        files = [*(ROOT / "src" / module).rglob("*.cpp"), *(ROOT / "include/phanes" / module).rglob("*.hpp")]
        used = {name for file in files for name in re.findall(r'#include "phanes/(\w+)/', file.read_text())} - {module}
        assert used <= (
            {"core"} if module == "chemistry" else set(order[:place]) - (physics if module in physics else set())
        ), module
