"""The public surface, as data. It uses nothing private, so it runs against the latest release and against today."""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile

import netcompress as nc
from netcompress.cli import main

SYSTEM = "system/obligations.csv --banks system/banks.csv"
COMMANDS_WITH_JSON = [
    "generate harmful --parties 4 -o system",
    "demo",
    "compress trades.csv -o result.csv --certificate proof.json",
    "verify trades.csv trades.csv --certificate proof.json",
    f"optimize {SYSTEM} --rule nonconservative --solver local",
    f"optimize {SYSTEM} --stress copula --correlation 0.5 --draws 20 --solver local",
    "optimize system/obligations.csv --objective entropy --solver local",
    f"risk {SYSTEM}",
    f"compare {SYSTEM} --rule conservative --frontier --solver local",
    "solvers",
    "export system/obligations.csv -o model.lp",
    "bench system --objective gross --solver highs",
    "calibrate totals.csv -o calibrated",
    "compress trades.csv --currency EUR --cash cash.csv --whole-trades --payments payments.csv",
    "compress trades.csv --rule nonconservative --prefer fewest-links",
    f"optimize {SYSTEM} --rule nonconservative --view sigma=0.3 --max-default-rise 0.01 --solver local",
    f"compare {SYSTEM} --rule rerouting --price-of max-new-debt --solver local",
    f"risk {SYSTEM} --rule conservative",
]
FILES = {
    "trades.csv": "debtor,creditor,amount,currency\nA,B,5,EUR\nB,A,4,EUR\nA,B,3,USD\nB,A,3,USD\n",
    "cash.csv": "party,amount,currency\nA,1,EUR\n",
    "totals.csv": "bank,total_assets,capital,interbank_assets\nA,100,5,10\nB,90,3,12\nC,80,6,9\n",
}
TABLES = ["result.csv", "model.lp.names.csv", "bench/results.csv", "bench/summary.csv", "bench/profiles.csv"]
TABLES += ["payments.csv"]


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(line.split())
    return text.getvalue()


def parameters(function):
    """Each as [name, kind, whether it may be left out]."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [[each.name, each.kind.name, each.default is not each.empty] for each in found if each.name[0] != "_"]


def attributes(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted(name for name in {*dir(kind), *fields} if not name.startswith("_"))


def methods(kind):
    members = {name: getattr(kind, name, None) for name in attributes(kind)}
    return {name: member for name, member in members.items() if inspect.isfunction(member) or inspect.ismethod(member)}


def returned_classes(folder):
    """What users receive and do not make, by the name that the manual gives it."""
    system = nc.read_instance(f"{folder}/system")
    network, risk = system.network, nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
    ledger, problem = nc.read_ledger(f"{folder}/trades.csv"), nc.Problem(network=network, rule=nc.Hybrid(), goal=risk)
    comparison = nc.compare(network, risk, rules=nc.Bilateral(), solver="local")
    benchmark = nc.bench({"system": dataclasses.replace(system, objective="gross")}, ["highs"], f"{folder}/bench")
    viewed = nc.optimal_compression(network, nc.Bilateral(), risk, views=[nc.Gross()], solver="local")
    sampled = nc.SystemicRisk(stress=nc.Scenarios.bernoulli(system.banks, probability=0.1))
    examples = {
        "Ledger": ledger,
        "Allocation": nc.allocate(ledger, {}),
        "Breach": nc.verify(network, nc.Network.from_obligations([]), nc.Conservative())[0],
        "BankRisk": nc.bank_risks(network, risk)[0],
        "Polytope": problem.polytope,
        "Evaluator": problem.objective,
        "CvxpyModel": nc.to_cvxpy(network, nc.Conservative()),
        "Comparison": comparison,
        "RuleComparison": comparison.rules["bilateral"],
        "Benchmark": benchmark,
        "Row": benchmark.rows[0],
        "SolverInfo": nc.list_solvers()[0],
        "Proposal": nc.compress_ledger(ledger),
        "BankEffect": viewed.banks[0],
        "ViewScore": viewed.sensitivity[0],
        "ViewShare": viewed.views[0],
        "HeldOut": sampled.held_out(network, network),
        "Guard": nc.Problem(network=network, rule=nc.Hybrid() & nc.MaxDefaultRise(risk, 0), goal=risk).safeguards[0],
    }
    study = inspect.get_annotations(nc.study_eba, eval_str=True)["return"]
    return {name: type(example) for name, example in examples.items()} | {"Study": study}


def flags():
    """For each command, its flags, and each choice of a flag as `--flag=choice`."""
    found = {}
    for command in re.findall(r"^    ([a-z]+)\s", printed("--help"), re.MULTILINE):
        text = printed(f"{command} --help")
        text = printed(f"{command} --help-all") if "--help-all" in text else text
        lines = re.findall(r"^  (-\S.*?)(?:  |$)", text, re.MULTILINE)
        found[command] = {flag for line in lines for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", line)}
        for flag, choices in re.findall(r"(--[a-z-]+) \{(.*?)\}", " ".join(lines)):
            found[command] |= {f"{flag}={choice}" for choice in choices.split(",")}
    return {command: sorted(names) for command, names in found.items()}


def keys(value, path=""):
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in {f"{path}{key}", *keys(item, f"{path}{key}.")}}
    return {found for item in value for found in keys(item, path)} if isinstance(value, list) else set()


def documented_attributes(kind, reference):
    """Those that the reference lists for the class or a parent, as an entry or as an argument of its constructor."""
    entries = dict(re.findall(r"^### (\w+)$(.*?)(?=^#|\Z)", reference, re.MULTILINE | re.DOTALL))
    text = "".join(entries.get(parent.__name__, "") for parent in kind.__mro__)
    named = {word for code in re.findall(r"`([^`]+)`", text) for word in re.findall(r"\w+", code)}
    fields = {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return [name for name in attributes(kind) if name in named | fields]


def surface(reference=None):
    """With the text of a release's reference page, only the attributes that it documents are kept."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in FILES.items():
            with open(name, "w") as stream:
                stream.write(text)
        printed_keys = {line: sorted(keys(json.loads(printed(f"{line} --json")))) for line in COMMANDS_WITH_JSON}
        columns = {}
        for name in TABLES:
            with open(name) as stream:
                columns[name] = stream.readline().strip().split(",")
        returned = returned_classes(folder)
    public = {name: getattr(nc, name) for name in nc.__all__}
    classes = {name: kind for name, kind in (public | returned).items() if inspect.isclass(kind)}
    kept = {
        name: attributes(kind) if reference is None else documented_attributes(kind, reference)
        for name, kind in classes.items()
    }
    functions = {name: value for name, value in public.items() if callable(value)}
    for name, kind in classes.items():
        functions |= {f"{name}.{key}": method for key, method in methods(kind).items() if key in kept[name]}
    return {
        "names": {"netcompress": sorted(public)},
        "attributes": kept,
        "parameters": {name: parameters(function) for name, function in functions.items()},
        "flags": flags(),
        "keys": printed_keys,
        "columns": columns,
    }
