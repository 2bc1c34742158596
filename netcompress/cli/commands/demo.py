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
from netcompress.presentation.content import Section, number
from netcompress.presentation.report import write_report
from netcompress.presentation.results import result_json
from netcompress.presentation.wording import share_sentence
from solvers.compression import uninterrupted
from solvers.result import Result

DEMO_RISE = 0.001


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
    """Compress a synthetic system, maximally and optimally."""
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
        sound = uninterrupted(
            system.network, safe_rule, measured, views=standard_views(measured), solver="local", progress=progress
        )
    holds_up = Section("A network that holds up", _holding_up(sound), [views_table(sound)])
    lines = [f"A synthetic system of {len(system.network.parties)} banks.", str(comparisons.comparison_table(compared))]
    lines += ["\n".join([comparisons.finding(compared), *comparisons.cautions(compared)])]
    lines += ["\n".join(holds_up.text), str(holds_up.tables[0])]
    page = comparisons.comparison_page(compared)
    page = replace(page, title=f"{page.title} A synthetic example", sections=[holds_up, *page.sections])
    networks = compared.rules["conservative"].maximal, compared.rules[name].optimal.network, sound.network

    def write_folder(place: PathLike) -> None:
        write_instance(system, place)
        for network, path in zip(networks, made[-4:-1], strict=True):
            write_obligations(network, Path(place, path.name))
        write_report(page, Path(place, made[-1].name), settings=console.provenance(args))

    if args.output and (place := save(args, folder, write_folder)):
        lines.append(f"Wrote {', '.join(path.name for path in made)} to {place}.")
    console.report(args, page)
    content = comparisons.comparison_json
    console.show(args, lambda: "\n\n".join(lines), lambda: content(compared) | {"guarded": result_json(sound)})


def _holding_up(result: Result) -> list[str]:
    flags = f"--robust --max-default-rise {DEMO_RISE:g}"
    saving = f"With {flags}, a network saves {number(result.saving, 3)}. {share_sentence(result.least_share or 0)}"
    return [saving, *who_pays(result)]
