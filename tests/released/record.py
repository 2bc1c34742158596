"""Store a release's files and its surface. Run `python tests/released/record.py FOLDER` once, in its checkout."""

import contextlib
import json
import shutil
import sys
from pathlib import Path

from surface import printed, surface

import netcompress as nc

INPUTS = {
    "trades.csv": """id,payer,payee,amount,currency,note
T1,Alder,Bêche,1200.00,EUR,=not a formula
T2,Alder,Bêche,300.50,EUR,"two, with a comma"
T3,Bêche,007,950.00,EUR,
T4,007,Alder,700.25,EUR,-2
T5,Bêche,Alder,90000,JPY,yen
T6,Alder,Bêche,55000,JPY,yen
T7,007,EXTERNAL,99999999999999.99,EUR,large
""",
    "cash.csv": "party,amount,currency\nAlder,500,EUR\n",
    "totals.csv": "bank,total_assets,capital,interbank_assets\nA,100,5,10\nB,90,3,12\nC,80,6,9\nD,70,2,8\n",
}
FORMATS = ["csv", "tsv", "txt", "csv.gz", "xlsx", "parquet"]
BENCH = "bench instances/harmful instances/subset-sum --solver local --margin 0.1 --time-limit 5 -o bench"
LINES = [
    *(f"compress trades.csv -o result.{suffix}" for suffix in FORMATS),
    "compress trades.csv --certificate proof.json --statements statements",
    "compress trades.csv --rule nonconservative -o rewired.csv",
    "generate harmful --parties 4 --rule nonconservative -o instances/harmful",
    "generate three-bank -o instances/three-bank",
    "generate subset-sum --weights 15,22,14 --target 36 --rule rerouting -o instances/subset-sum",
    "generate provable-no --items 4 -o instances/provable-no",
    "calibrate totals.csv -o instances/calibrated",
    "optimize instances/harmful/obligations.csv --banks instances/harmful/banks.csv --rule rerouting -o safest.csv",
    "compress trades.csv --cash cash.csv --whole-trades -o whole.csv --payments payments.csv",
    "compress trades.csv --rule central --centre Hub -o central.csv",
    "generate risk-costs --parties 4 --scenarios 3 -o instances/risk-costs",
    "generate risk-planted --items 4 --bits 4 -o instances/risk-planted",
    f"{BENCH} --seeds 1",
]

if __name__ == "__main__":
    (folder := Path(__file__).with_name(sys.argv[1])).mkdir(exist_ok=True)
    checkout = Path(nc.__file__).parents[1]
    shutil.copy(checkout / "instances/library/records.json", folder)
    with contextlib.chdir(folder):
        for name, text in INPUTS.items():
            Path(name).write_text(text, encoding="utf-8")
        for line in LINES:
            printed(line)
        # Leave the benchmark as a kill does: one row whole, the next torn, and nothing summed up.
        results = Path("bench/results.csv")
        results.write_bytes(results.read_bytes()[:-40])
        for path in [*Path("bench").glob("profile*"), Path("bench/summary.csv")]:
            path.unlink()
        parts = (
            f'"{part}": {{\n' + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items()) + "\n}"
            for part, entries in surface((checkout / "docs/api.md").read_text("utf-8")).items()
        )
        Path("surface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
