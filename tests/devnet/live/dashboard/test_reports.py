from playwright.sync_api import expect

from devnet.scenario.library import scenario_text
from tests.processes import amends


def assert_self_contained(page, report):
    assert page.errors == []
    assert page.requests == [report.as_uri()]


def test_a_runs_report_tells_who_went_out_and_keeps_its_title_as_text(page, tmp_path):
    scenario = tmp_path / "<b>mine.toml"
    scenario.write_text(scenario_text("recovery"))
    amends("sim", scenario, "--out", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text("<b>mine")
    for words in ("node3 went out at height", "It came back at", "Missed turns wasted 1 round"):
        expect(page.locator("main")).to_contain_text(words)
    expect(page.locator(".weights")).to_contain_text("crash of node3")
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    assert_self_contained(page, tmp_path / "report.html")


def test_a_comparisons_report_names_the_winner(page, tmp_path):
    amends(
        "compare", "recovery", "--policies", "adaptive,round-robin", "--seeds", 1, "--out", tmp_path
    )
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("main")).to_contain_text("adaptive wasted the fewest rounds")
    expect(page.locator(".js-plotly-plot")).to_have_count(6)
    assert_self_contained(page, tmp_path / "report.html")
