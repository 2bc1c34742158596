"""Off-the-shelf solvers as plug-ins, for benchmarks/baselines.py. None of them is tuned.

SCIP and Ipopt read the file that `netcompress export` writes. On a risk or the entropy, a baseline that finds nothing
better returns the original or the maximal compression, from which our own searches start too.
"""

import csv
import hashlib
import os
import re
import subprocess
import tempfile
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

import numpy as np

import netcompress as nc
from compression_models.programs.polytope import variable_labels
from netcompress.scoring.model_solutions import answer_in
from netcompress.scoring.solution_files import read_solution_file

MODELS = Path(__file__).with_name("output") / "models"


def model_file(network, rule, goal):
    """The problem's exported model, which is written once, outside any time limit."""
    problem = repr((list(network.obligations()), str(rule), goal.name, goal(network)))
    path = MODELS / f"{hashlib.sha256(problem.encode()).hexdigest()[:16]}{'.lp' if goal.is_linear else '.nl'}"
    if not path.exists():
        nc.export_model(network, rule, path, objective=goal)
    return path


def best_start(problem):
    """For the gross, the maximal compression would be the answer itself."""
    return problem.network if problem.goal.is_linear else min(problem.starts, key=problem.goal)


def starting_points(problem):
    """The problem's own starts, and then random points of the polytope without end."""
    polytope, rng = problem.polytope, np.random.default_rng(problem.seed)
    random = (problem.project(rng.uniform(polytope.lower, polytope.upper)) for _ in count())
    return chain(map(polytope.point, problem.starts), random)


class Scip:
    """SCIP alone. Its solution file is rounded as `netcompress score` rounds it."""

    name = "SCIP"

    def prepare(self, problem):
        import pyscipopt

        self.model = pyscipopt.Model()
        self.model.hideOutput()
        self.model.readProblem(str(model_file(problem.network, problem.rule, problem.goal)))

    def solve(self, problem):
        best = best_start(problem)
        self.model.setParam("limits/time", min(problem.seconds_left(), 1e20))
        self.model.optimize()
        if self.model.getNSols() and self.model.getObjVal() < problem.goal(best):
            with tempfile.TemporaryDirectory() as folder:
                self.model.writeBestSol(f"{folder}/model.sol")
                answer = answer_in(read_solution_file(f"{folder}/model.sol"), problem)
            if not answer.faults:
                best = min(best, answer.rounded(), key=problem.goal)
        return nc.Solution(best, self.model.getStatus())


class Ipopt:
    """Ipopt from one start after another. It treats binary variables as continuous, so only its amounts are used."""

    name = "Ipopt"

    def prepare(self, problem):
        path = model_file(problem.network, problem.rule, problem.goal)
        with open(f"{path}.names.csv", newline="") as table:
            amounts = [row for row in csv.DictReader(table) if row["meaning"].startswith("amount / ")]
        names = {(row["debtor"], row["creditor"]): row["name"] for row in amounts}
        self.text, self.names = path.read_text(), [names.get(pair) for pair in variable_labels(problem.polytope)]
        self.stretch = problem.polytope.scale / float(amounts[0]["meaning"].split()[-1])

    def solve(self, problem):
        best, runs = problem.polytope.point(best_start(problem)), 0
        with tempfile.TemporaryDirectory() as folder:
            for start in starting_points(problem):
                if not problem.seconds_left():
                    break
                runs += 1
                with suppress(subprocess.TimeoutExpired):
                    best = min(best, self.run(problem, start, Path(folder) / "model.nl"), key=problem.objective)
        return nc.Solution(best, f"{runs} starts")

    def run(self, problem, start, path):
        """The segment `x` of an .nl file holds the initial values."""
        values = [f"{name[1:]} {x}\n" for name, x in zip(self.names, start * self.stretch, strict=True) if name]
        path.write_text(
            re.sub(
                r"(?m)^x(\d+).*\n", lambda old: f"x{int(old[1]) + len(values)}\n{''.join(values)}", self.text, count=1
            )
        )
        seconds = max(problem.seconds_left(), 0.01)
        command = ["ipopt", path, "-AMPL", f"max_wall_time={seconds}"]
        if problem.goal == nc.Entropy():  # Without this, Ipopt counts dependent rows, and finds nothing to vary.
            command.append("dependency_detector=mumps")
        path.with_suffix(".sol").unlink(missing_ok=True)
        one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
        subprocess.run(command, stdout=subprocess.DEVNULL, env=one_thread, check=True, timeout=seconds + 1)
        found = read_solution_file(path.with_suffix(".sol")).values
        return problem.project(np.array([found.get(name, 0.0) for name in self.names]) / self.stretch)


class DifferentialEvolution:
    """SciPy's differential evolution with 30 members. Each point is projected onto the polytope to be scored."""

    name = "evolution"

    def prepare(self, problem):
        import scipy.optimize  # noqa: F401

    def solve(self, problem):
        from scipy.optimize import Bounds, differential_evolution

        polytope, points = problem.polytope, starting_points(problem)
        found = differential_evolution(
            lambda x: problem.objective(problem.project(x)),
            Bounds(polytope.lower, polytope.upper),
            init=np.array([next(points) for _ in range(30)]),
            maxiter=10**9,
            tol=0,
            polish=False,
            rng=problem.seed,
            callback=lambda intermediate_result: not problem.seconds_left(),
        )
        return nc.Solution(problem.project(found.x), f"{found.nit} generations")
