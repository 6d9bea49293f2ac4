"""report.html, which holds its own styles, scripts and data; and the same in a notebook's cell."""

from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from msgspec import to_builtins

from amends.experiments.comparison import MEASURES, Entry
from amends.reports.chart_data import bars, details, run_series
from amends.reports.story import comparison_story, run_story
from devnet.record import charts
from devnet.record.run import Run

_TEMPLATES = Environment(
    loader=FileSystemLoader([Path(__file__).with_name("templates"), charts.STATIC]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)


def run_report(title: str, run: Run) -> str:
    data = {"series": run_series(run), "details": details(run)}
    return _page("run.html", title, data, _about_run(run))


def comparison_report(title: str, entries: Sequence[Entry]) -> str:
    data = {"bars": bars(entries), "examples": [run_series(entry.example) for entry in entries]}
    return _page("comparison.html", title, data, _about_comparison(entries))


def inline_run(title: str, run: Run, picture: bytes) -> str:
    return _inline("inline_run.html", title, picture, _about_run(run))


def inline_comparison(title: str, entries: Sequence[Entry], picture: bytes) -> str:
    return _inline("inline_comparison.html", title, picture, _about_comparison(entries))


def _about_run(run: Run) -> dict[str, object]:
    return {"summary": run.summary(), "story": run_story(run)}


def _about_comparison(entries: Sequence[Entry]) -> dict[str, object]:
    return {
        "entries": entries,
        "measures": MEASURES,
        "story": list(comparison_story(entries)),
        "stories": [run_story(entry.example) for entry in entries],
    }


def _page(template: str, title: str, data: object, values: dict[str, object]) -> str:
    plotly = charts.plotly_script().read_text(encoding="utf-8")
    page = _TEMPLATES.get_template(template)
    return page.render(values, title=title, plotly=plotly, data=to_builtins(data))


def _inline(template: str, title: str, picture: bytes, values: dict[str, object]) -> str:
    part = _TEMPLATES.get_template(template)
    return part.render(values, title=title, picture=b64encode(picture).decode())
