from playwright.sync_api import expect

from amends import compare, simulate
from devnet.scenario.library import scenario_text
from tests.amends.experiments.users import AtOnce
from tests.amends.reports.crowd import CROWD
from tests.processes import amends
from tests.simulated import changes


def assert_self_contained(page, report):
    assert page.errors == []
    assert page.requests == [report.as_uri()]


def test_a_runs_report_tells_who_went_out_and_keeps_its_title_as_text(page, tmp_path):
    scenario = tmp_path / "<b>mine.toml"
    scenario.write_text(scenario_text("recovery"))
    amends("sim", scenario, "--seed", 2, "--out", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text("<b>mine")
    for words in ("node3 went out at height", "It came back at", "Missed turns wasted 1 round"):
        expect(page.locator("main")).to_contain_text(words)
    expect(page.locator(".lost")).to_contain_text("node3")
    expect(page.locator(".weights")).to_contain_text("crash of node3")
    expect(page.locator(".js-plotly-plot")).to_have_count(5)
    assert_self_contained(page, tmp_path / "report.html")


def test_a_report_shows_who_was_there_when(page, tmp_path):
    steps = changes((10, "carol", 1), (20, "node0", 0), (30, "node1", 2), (40, "node0", 1))
    simulate({"heights": 50, "policy": "round-robin", "change": steps}).write(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    for chart in (".weights", ".strip"):
        for words in ("joined", "left", "new power"):
            expect(page.locator(f"{chart} .legend")).to_contain_text(words)
    expect(page.locator(".strip .legend")).to_contain_text("no power")
    expect(page.locator(".weights .trace .js-line")).to_have_count(6)  # node0 has two
    expect(page.locator(".weights .trace .point")).to_have_count(4)
    page.locator(".strip .trace .point").nth(-2).hover(force=True)
    expect(page.locator(".strip .hoverlayer")).to_contain_text("height 20: node0 left")
    assert_self_contained(page, tmp_path / "report.html")


def test_a_comparisons_report_names_the_winner(page, tmp_path):
    amends(
        "compare", "recovery", "--policies", "adaptive,round-robin", "--seeds", 2, "--out", tmp_path
    )
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("main")).to_contain_text("adaptive wasted the fewest rounds")
    expect(page.locator(".js-plotly-plot")).to_have_count(8)
    assert_self_contained(page, tmp_path / "report.html")


def test_a_report_of_a_large_set_fits_a_phone(page, tmp_path):
    simulate(CROWD, engine="fast").write(tmp_path)
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".latencies")).to_contain_text("p99")
    expect(page.locator(".strip .ytick")).to_have_count(24)
    expect(page.locator(".strip")).to_contain_text("fault on")
    expect(page.locator("tbody tr")).to_have_count(100)
    assert page.locator(".weights .legendtext").count() <= 6
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert_self_contained(page, tmp_path / "report.html")


def test_a_variants_name_stays_text_in_each_chart(page, tmp_path):
    names = ["<a href='x'>%{y}</a>", "</script><b>"]
    scenario = {"heights": 5, "load": {"rate": 20}, "variant": [{"name": each} for each in names]}
    compare(scenario, seeds=1, executor=AtOnce()).write(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    for name in names:
        for place in (
            page.locator(".bars").first,
            page.locator(".latencies"),
            page.locator("table"),
        ):
            expect(place).to_contain_text(name)
    expect(page.locator("main a, main b")).to_have_count(0)
    assert_self_contained(page, tmp_path / "report.html")
