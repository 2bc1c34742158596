"""One evaluation of 1,000 copula scenarios of the EBA banks, in turn with the last release."""

import json
import sys

from common import RELEASE, eba, fastest, header, python, released, row

import netcompress as nc

CLEARINGS = {
    "full recovery": {},
    "margin 0.2": {"margin": 0.2},
    "recovery 0.9": {"recovery_external": 0.9, "recovery_interbank": 0.9},
}
network, banks = eba()


def measure(clearing):
    stress = nc.Scenarios.gaussian_copula(banks, correlation=0.5, draws=1_000)
    risk = nc.SystemicRisk(stress=stress, clearing=nc.Clearing(**clearing))
    return risk(network), fastest(lambda: risk(network), 30)


if sys.argv[1:]:
    print(json.dumps(list(map(measure, CLEARINGS.values()))))
else:
    code = f"import sys, runpy; sys.path.append({sys.path[0]!r}); runpy.run_path({__file__!r})"
    runs = [[json.loads(python("-c", code, "once", environment=e)[0]) for e in (None, released())] for _ in range(3)]
    header("clearing", "now", RELEASE, "ratio")
    for k, name in enumerate(CLEARINGS):
        (value, now), (old_value, old) = (min((run[side][k] for run in runs), key=lambda r: r[1]) for side in (0, 1))
        assert abs(value / old_value - 1) < 1e-11
        row(name, f"{1e3 * now:.2f} ms", f"{1e3 * old:.1f} ms", f"{old / now:.1f}")
