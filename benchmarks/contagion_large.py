"""The time and the memory of the whole `optimize` command on 1,000 synthetic banks, under each valuation model."""

import json

from common import header, output, python, row

import netcompress as nc

header("model, on 1,000 synthetic banks", "saving in 15 s", "whole command", "peak memory")
nc.write_instance(nc.generate("core-periphery", parties=1_000), folder := output("thousand-banks"))
for model in ("cascade:0.4", "debtrank", "distress:0.9", "fire-sales:0.1"):
    flags = f"--contagion {model} --rule nonconservative --fix-external --time-limit 15 --json"
    printed, seconds, gigabytes = python("-m", "netcompress", "optimize", folder, *flags.split())
    row(model, f"{json.loads(printed)['saving']:,.1f}", f"{seconds:.0f} s", f"{gigabytes:.2f} GB")
