import shutil
from functools import cache

import pytest

import netcompress as nc
from netcompress.benchmarking.runner import Benchmark
from netcompress.benchmarking.runs import Row
from support import LONG, long, network

NAMES = ["<script>alert(1)</script>", "$x^2$", "_銀行 & Co", "A very long name of a cooperative savings bank group plc"]
CUT_OFF = """() => {
  const outside = (inner, outer) => inner.width > 0 && (inner.left < outer.left - 1 || inner.right > outer.right + 1);
  const box = (element) => element.getBoundingClientRect();
  const page = {left: 0, right: innerWidth};
  const html = [...document.querySelectorAll("h1, h2, p, td, th, figure, table")]
    .filter((e) => outside(box(e), page) || e.scrollWidth > e.clientWidth + 1);
  const svg = [...document.querySelectorAll("svg text")].filter((e) => {
    const [text, frame] = [box(e), box(e.closest("svg"))];
    return outside(text, frame) || text.top < frame.top - 2 || text.bottom > frame.bottom + 2;
  });
  return [...html, ...svg].map((e) => e.textContent.slice(0, 60));
}"""


@cache
def system():
    made = nc.generate("harmful", parties=4)
    banks = nc.Banks(NAMES, safe_assets=made.banks.safe_assets, risky_assets=made.banks.risky_assets)
    return nc.Network.from_numpy(made.network.to_numpy(), parties=NAMES), nc.SystemicRisk(
        stress=nc.SystematicShock(banks)
    )


SUBJECTS = {
    "compress": lambda: nc.maximal_compression(system()[0]),
    "currencies": lambda: {
        "EUR": nc.maximal_compression(system()[0]),
        "<b>": nc.maximal_compression(network("A B 1e13")),
    },
    "optimize": lambda: nc.optimal_compression(system()[0], nc.Rerouting(), system()[1]),
    "compare": lambda: nc.compare(*system(), frontier=True, solver="local"),
    "samples": lambda: nc.compare_samples(
        [system()[0]], system()[1], rules=dict.fromkeys(NAMES[:3], nc.Bilateral()), solver="local"
    ),
    "bench": lambda: Benchmark(
        (
            *(Row("a", name, 0, "feasible", 9.0, float(k), seconds=1.0 + k) for k, name in enumerate(NAMES)),
            Row("a", "x", 0, "crash"),
        ),
        5,
    ),
}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


def inspect(browser, path):
    """The page's text and its charts' text, once it has proved clean at both widths."""
    page, troubles = browser.new_page(offline=True), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda trouble: troubles.append(trouble))
    page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
    page.goto(path.as_uri())
    for width in (400, 1_400):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(CUT_OFF) == []
    assert not troubles
    assert page.locator("script").count() == 0
    return page.inner_text("body"), page.locator("svg text").all_text_contents()


@pytest.mark.parametrize("kind", SUBJECTS if LONG else ["currencies", "optimize", "compare", "bench"])
def test_a_report_is_offline_uncut_and_shows_names_as_typed(browser, tmp_path, kind):
    nc.write_report(SUBJECTS[kind](), tmp_path / "report.html", settings={"Input": "<img src=x>"})
    text, labels = inspect(browser, tmp_path / "report.html")
    assert set(NAMES[:3]) <= set(labels)
    assert "<img src=x>" in text


@long
def test_a_report_of_a_hundred_thousand_parties_stays_small(browser, tmp_path):
    result = nc.maximal_compression(nc.generate("scale-free", parties=100_000).network, nc.Nonconservative())
    nc.write_report(result, tmp_path / "report.html")
    assert "100,000 parties" in inspect(browser, tmp_path / "report.html")[0]
    assert (tmp_path / "report.html").stat().st_size < 400_000


def test_the_check_for_cut_off_content_can_fail(browser, tmp_path):
    (tmp_path / "wide.html").write_text('<p style="width: 600px">too wide</p>')
    with pytest.raises(AssertionError):
        inspect(browser, tmp_path / "wide.html")


def test_the_same_figures_come_to_python_and_a_notebook_gets_safe_tables():
    result = SUBJECTS["optimize"]()
    assert {"network-original", "market", "thresholds", "gains", "progress"} <= nc.figures(result).keys()
    named = nc.compare(*system(), rules=dict.fromkeys(NAMES[:3], nc.Bilateral()))
    for shown in (result, named, SUBJECTS["bench"]()):
        assert "<table" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()


def test_a_commands_report_says_how_to_repeat_the_run(cli, file):
    file("A,B,1\nB,A,1\n")
    cli("compress in.csv --report out.html")
    text = file("", "empty").with_name("out.html").read_text()
    assert "netcompress compress in.csv --report out.html" in text
    assert "SHA-256" in text


def test_a_report_is_not_written_under_the_name_of_another_format(tmp_path):
    with pytest.raises(nc.InputError, match="print it to PDF"):
        nc.write_report(SUBJECTS["compress"](), tmp_path / "report.pdf")


def test_the_charts_of_a_result_are_in_its_networks_currency():
    euros = nc.Network.from_obligations([("A", "B", 5), ("B", "A", 2)], currency="EUR")
    assert nc.figures(nc.maximal_compression(euros))["debts"].axes[0].get_xlabel() == "Total debts (EUR)"
