"""Interrupt the command at a random moment of a search with default costs, on one thread.

`python tests/interrupted_searches.py COUNT` does so that many times.
"""

import json
import random
import signal
import subprocess
import sys
import tempfile
import time

import netcompress as nc

# It says when the search has begun, so that the moment does not depend on the speed of imports.
COMMAND = """
import sys
from netcompress.cli import main
from solvers.budget import Budget
watch = Budget.watch
def announce(self, problem):
    print(file=sys.stderr, flush=True)
    return watch(self, problem)
Budget.watch = announce
sys.exit(main(sys.argv[1:]))
"""
FLAGS = "--rule nonconservative --fix-external --recovery-external 0.9 --recovery-interbank 0.9 --workers 1 --json"


def interrupted(folder, delay, number=signal.SIGINT):
    """The command's JSON, once its network has been verified."""
    system = nc.generate("core-periphery", parties=80, links=800)
    nc.write_instance(system, folder)
    line = [sys.executable, "-c", COMMAND, "optimize", str(folder), *FLAGS.split(), "-o", f"{folder}/out.csv"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stderr.readline()
        time.sleep(delay)
        process.send_signal(number)
        printed, complaints = process.communicate()
    assert process.returncode == 0, complaints
    after = nc.read_obligations(f"{folder}/out.csv")
    assert not nc.verify(system.network, after, nc.Nonconservative() & nc.FixedExternal())
    return json.loads(printed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        reasons = [interrupted(folder, random.Random(k).uniform(0, 2))["reason"] for k in range(int(sys.argv[1]))]
    print(f"{reasons.count('interrupted')} of {len(reasons)} were interrupted, and all gave a verified network.")
