"""The `demo` command."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.views import standard_views
from compression_models.safeguards.harm import MaxDefaultRise
from instances.families.catalogue import generate
from netcompress.cli import console, options
from netcompress.cli.command import Args, command, flag
from netcompress.cli.saving import save
from netcompress.comparison import compare as comparison
from netcompress.comparison import page as comparisons
from netcompress.files.instances import FILES, write_instance
from netcompress.files.obligations import write_obligations
from netcompress.output.writing import PathLike
from netcompress.presentation.consequences import views_table, who_pays
from netcompress.presentation.content import Page, Section
from netcompress.presentation.lessons import DEMO_RISE, lessons, robust_finding
from netcompress.presentation.report import write_report
from netcompress.presentation.results import result_json
from solvers.compression import uninterrupted
from solvers.result import Result


@command(
    "[-o DIR]",
    "demo -o demo",
    flags=[
        flag("-o", "--output", metavar="DIR", help="Write the inputs, the results and a report to this folder."),
        options.JSON,
        options.REPORT,
    ],
    common="--output --report --json",
)
def demo(args: Args) -> None:
    """Show the main ideas, step by step, on a synthetic system of 12 banks."""
    folder = Path(args.output or "")
    made = (
        [folder / name for name in (*FILES, "maximal.csv", "safest.csv", "guarded.csv", "report.html")]
        if args.output
        else []
    )
    options.check_outputs(args, *made[:-1])
    system, name = generate("harmful", parties=12, rule="nonconservative"), "nonconservative-0"
    assert system.banks is not None
    rules = {rule: comparison.PAPER_RULES[rule] for rule in ("conservative", name)}
    measured = SystemicRisk(stress=SystematicShock(system.banks))
    with console.searching() as progress:
        compared = comparison.compare(system.network, measured, rules=rules, progress=progress)
        safe_rule = rules[name] & MaxDefaultRise(measured, DEMO_RISE)
        robust = uninterrupted(
            system.network, safe_rule, measured, views=standard_views(measured), solver="local", progress=progress
        )
    lines = lessons(compared.rules["conservative"].maximal, compared.rules[name].optimal, robust)
    page = _page(compared, robust) if args.output or args.report else None  # Its other models would be compiled.
    networks = compared.rules["conservative"].maximal, compared.rules[name].optimal.network, robust.network

    def write_folder(place: PathLike) -> None:
        write_instance(system, place)
        for network, path in zip(networks, made[-4:-1], strict=True):
            write_obligations(network, Path(place, path.name))
        assert page is not None
        write_report(page, Path(place, made[-1].name), settings=console.provenance(args))

    if args.output and (place := save(args, folder, write_folder)):
        lines.append(f"Wrote {', '.join(path.name for path in made)} to {place}.")
    elif not args.output:
        lines.append("To get these networks as files, with a report, run: netcompress demo -o demo")
    console.report(args, page)
    content = comparisons.comparison_json
    console.show(args, lambda: "\n\n".join(lines), lambda: content(compared) | {"guarded": result_json(robust)})


def _page(compared: comparison.Comparison, robust: Result) -> Page:
    section = Section("A robust network", [robust_finding(robust), *who_pays(robust)], [views_table(robust)])
    page = comparisons.comparison_page(compared)
    return replace(page, title=f"{page.title} A synthetic example", sections=[section, *page.sections])
