import subprocess
import sys

import numba
import numpy as np
import pytest

import netcompress as nc
from compression_models.jit import kernel
from compression_models.programs.formulation import build_polytope
from compression_models.programs.highs_model import highs_model
from support import network


def test_an_error_that_highs_only_returns_is_raised():
    with pytest.raises(nc.SolverError, match="time_limt"):
        highs_model(build_polytope(network("A B 1"), nc.Conservative()), np.ones(1), time_limt=1)


def test_a_kernel_runs_where_it_cannot_be_cached():
    exec("def double(x): return 2 * x", names := {})  # with no file, it has no folder for a cache
    with pytest.raises(RuntimeError):
        numba.njit(cache=True)(names["double"])
    assert kernel(names["double"])(4) == 8


def test_a_kernel_still_runs_after_an_upgrade_renames_the_type_in_its_cache(tmp_path):
    source = (
        "from collections import namedtuple\n"
        "from compression_models.jit import kernel\n"
        "{name} = namedtuple('{name}', 'value')\n"
        "@kernel\n"
        "def double(box): return 2 * box.value\n"
        "print(double({name}(4)))\n"
    )
    for name in ("Old", "Newer"):
        (tmp_path / "doubling.py").write_text(source.format(name=name))
        ran = subprocess.run([sys.executable, "-c", "import doubling"], cwd=tmp_path, capture_output=True, text=True)
        assert ran.stdout == "8\n", ran.stderr
