"""report.html: one file that holds its own styles, scripts and data."""

from collections.abc import Sequence
from pathlib import Path

import msgspec
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from amends.experiments.comparison import MEASURES, Entry
from amends.reports.story import comparison_story, run_story
from devnet.record import charts
from devnet.record.charts.series import series, threshold_of
from devnet.record.run import Run

_MOST_DETAILS = 6

_TEMPLATES = Environment(
    loader=FileSystemLoader([Path(__file__).with_name("templates"), charts.STATIC]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)


def run_report(title: str, run: Run) -> str:
    whole = _series(run)
    excluded = dict.fromkeys(each.validator for each in run.history.exclusions)
    details = {
        run.history.names[index]: _series(run, index) for index in [*excluded][:_MOST_DETAILS]
    }
    return _render(
        "run.html",
        title=title,
        summary=run.summary(),
        story=run_story(run),
        data={"series": whole, "details": details},
    )


def comparison_report(title: str, entries: Sequence[Entry]) -> str:
    bars = {
        name: {
            "labels": [entry.variant.label for entry in entries],
            "means": [entry.mean(name) for entry in entries],
            "deviations": [entry.deviation(name) for entry in entries],
            "format": measure.format,
        }
        for name, measure in MEASURES.items()
    }
    return _render(
        "comparison.html",
        title=title,
        entries=entries,
        measures=MEASURES,
        story=list(comparison_story(entries)),
        stories=[run_story(entry.example) for entry in entries],
        data={"bars": bars, "examples": [_series(entry.example) for entry in entries]},
    )


def _series(run: Run, selected: int = 0) -> object:
    threshold = threshold_of(run.scenario.policy, run.scenario.reputation)
    return msgspec.to_builtins(series(run.history, run.spans, threshold, selected=selected))


def _render(template: str, **values: object) -> str:
    plotly = charts.plotly_script().read_text(encoding="utf-8")
    return _TEMPLATES.get_template(template).render(plotly=plotly, **values)
