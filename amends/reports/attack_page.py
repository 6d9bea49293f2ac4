"""The files that `amends attack --out` writes, and what a notebook shows."""

from collections.abc import Sequence
from pathlib import Path

from amends.experiments.attack.campaign import Findings
from amends.experiments.attack.gauge import Measured
from amends.reports import attack
from amends.reports.attack_words import percent
from amends.reports.chart_data import Bars
from amends.reports.output import as_json
from amends.reports.report import inline_text, page_of
from node.files import write_file

_CHARTED = {
    "slow": "Slowdown",
    "frame": "Honest validators' time out",
    "capture": "Share of the blocks beyond the team's share of the power",
}


def write_attack(directory: Path, title: str, found: Findings) -> None:
    write_file(directory / "summary.json", as_json(attack.attack_as_json(found)))
    write_file(directory / attack.SCENARIO_NAME, attack.attack_scenario(found))
    write_file(directory / "report.html", _report(title, found))


def inline_attack(title: str, found: Findings) -> str:
    story = attack.headline(found) + attack.method(found)
    values: dict[str, object] = {
        "found": found,
        "story": story,
        "table": attack.attack_table(found),
    }
    return inline_text("inline_attack.html", title, values)


def _report(title: str, found: Findings) -> str:
    rows, families = attack.labelled(found), len(found.families)
    charts = {"on the fast engine": rows[:families]}
    if found.replays:
        charts["on the full simulator"] = rows[families : families + len(found.replays)]
    values: dict[str, object] = {
        "found": found,
        "headline": attack.headline(found),
        "runners_up": attack.runners_up(found),
        "method": attack.method(found),
        "measure": _CHARTED[found.goal],
        "charts": {where: own[0][1].heights for where, own in charts.items()},
        "table": attack.attack_table(found),
        "scenario": attack.attack_scenario(found),
    }
    return page_of(
        "attack.html", title, [_bars(own, found.goal) for own in charts.values()], values
    )


def _bars(rows: Sequence[tuple[str, Measured]], goal: str) -> Bars:
    means = [each.towards(goal) for _, each in rows]
    deviations = [each.spread(goal) for _, each in rows]
    return Bars([name for name, _ in rows], means, deviations, [*map(percent, means)])
