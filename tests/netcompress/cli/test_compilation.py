"""What a user is told about compiling, and that nothing is compiled twice."""

import os
import subprocess
import sys

SCRIPT = """
import sys
from compression_models.jit import in_place_kernel, step
from netcompress.cli.console import telling_of_compilation

@step
def twice(number):
    return 2 * number

@in_place_kernel
def first(number):
    return twice(1) + twice(number)

@in_place_kernel
def second(number):
    return number + 1

sys.stderr.isatty = lambda: True
with telling_of_compilation():
    print(first(3), second(3), len(twice.signatures), "numba.np.linalg" in sys.modules)
"""


def test_the_first_run_explains_its_wait_and_the_second_does_not_load_the_compiler(tmp_path):
    (script := tmp_path / "kernels.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "COLUMNS": "200"}
    cold, warm = (
        subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert (cold.stdout, cold.stderr.count("This happens once")) == ("8 4 1 True\n", 1)
    assert (warm.stdout, warm.stderr) == ("8 4 0 False\n", "")
