"""report.html, which holds its own styles, scripts and data; and the same in a notebook's cell."""

from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from msgspec import to_builtins

from amends.experiments.comparison import Entry
from amends.experiments.tuning.plan import Findings
from amends.reports import chart_data, frontier
from amends.reports.measures import leading_measures
from amends.reports.story import run_story
from amends.reports.tables import comparison_table, validator_table
from amends.reports.verdicts import comparison_story
from amends.reports.words import duration, engine_in_words, milliseconds
from devnet.record import charts
from devnet.record.run import Run

_TEMPLATES = Environment(
    loader=FileSystemLoader([Path(__file__).with_name("templates"), charts.STATIC]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.globals["strip_rows"] = chart_data.MAX_STRIP_ROWS


def run_report(title: str, run: Run) -> str:
    series = chart_data.run_series(run)
    data = {
        "series": series,
        "details": chart_data.details(run, series),
        "lost": chart_data.lost_time(run),
        "times": chart_data.block_times(run),
        "latencies": chart_data.latency_curves({"latency": run}),
    }
    more = {"engine": engine_in_words(run.engine), "tiles": _tiles(run)}
    return page_of("run.html", title, data, _about_run(run) | more)


def comparison_report(title: str, entries: Sequence[Entry]) -> str:
    examples = [entry.example for entry in entries[: chart_data.MAX_EXAMPLES]]
    data = {
        "bars": chart_data.bars(entries),
        "latencies": chart_data.example_curves(entries),
        "examples": [*map(chart_data.run_series, examples)],
    }
    more = {"measures": leading_measures(entries), "stories": [*map(run_story, examples)]}
    return page_of("comparison.html", title, data, _about_comparison(entries) | more)


def tuning_report(findings: Findings) -> str:
    more = {"pastes": frontier.pastes(findings), "by_scenario": frontier.scenario_table(findings)}
    title = frontier.frontier_title(findings)
    return page_of("tuning.html", title, findings, _about_tuning(findings) | more)


def inline_run(title: str, run: Run, picture: bytes) -> str:
    return _inline("inline_run.html", title, picture, _about_run(run))


def inline_comparison(title: str, entries: Sequence[Entry], picture: bytes) -> str:
    return _inline("inline_comparison.html", title, picture, _about_comparison(entries))


def inline_tuning(findings: Findings, picture: bytes) -> str:
    title = frontier.frontier_title(findings)
    return _inline("inline_tuning.html", title, picture, _about_tuning(findings))


def _about_tuning(findings: Findings) -> dict[str, object]:
    story, table = frontier.frontier_story(findings), frontier.frontier_table(findings)
    return {"findings": findings, "story": story, "table": table}


def _about_run(run: Run) -> dict[str, object]:
    return {"summary": run.summary(), "story": run_story(run), "table": validator_table(run)}


def _about_comparison(entries: Sequence[Entry]) -> dict[str, object]:
    story, table = comparison_story(entries), comparison_table(entries)
    return {"entries": entries, "story": story, "table": table}


def _tiles(run: Run) -> dict[str, str]:
    tiles = {"Heights": f"{run.history.height:,}"}
    if run.latencies:
        latency = run.latency_ms()
        tiles["Latency p50"], tiles["Latency p99"] = map(milliseconds, (latency.p50, latency.p99))
    return tiles | {
        "Block time": milliseconds(run.block_time_ms().mean),
        "Time lost": duration(max(run.costs.lost_ms, 0)),
        "Failed rounds": f"{run.history.failed_rounds:,}",
    }


def page_of(template: str, title: str, data: object, values: dict[str, object]) -> str:
    plotly = charts.plotly_script().read_text(encoding="utf-8")
    page = _TEMPLATES.get_template(template)
    return page.render(values, title=title, plotly=plotly, data=to_builtins(data))


def _inline(template: str, title: str, picture: bytes, values: dict[str, object]) -> str:
    return inline_text(template, title, values | {"picture": b64encode(picture).decode()})


def inline_text(template: str, title: str, values: dict[str, object]) -> str:
    return _TEMPLATES.get_template(template).render(values, title=title)
