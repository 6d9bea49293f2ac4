"""A tuning's findings as a table, as sentences and as settings to paste."""

import shlex
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import tomli_w

from amends.experiments.tuning.plan import Findings, Point
from amends.experiments.tuning.ranges import OPTION
from amends.reports.measures import MEASURES
from amends.reports.tables import Table
from amends.reports.words import NO_FIGURE, counted, engine_in_words, listed

OBJECTIVES = ("slowdown", "honest_excluded_share")
PRESENT = "present"


class Paste(NamedTuple):
    title: str
    flags: str
    toml: str


def frontier_title(findings: Findings) -> str:
    return f"{findings.policy} on {listed([each.name for each in findings.scenarios])}"


def labelled(findings: Findings) -> dict[str, Point]:
    """The frontier by number, and then the present settings if they are not on it."""
    points = {
        f"{number} ({PRESENT})" if each.is_present else str(number): each
        for number, each in enumerate(findings.frontier, start=1)
    }
    return (
        points if findings.present in findings.frontier else {**points, PRESENT: findings.present}
    )


def frontier_columns(findings: Findings) -> list[str]:
    return ["point", "is_present", *OBJECTIVES, *findings.ranges]


def frontier_rows(findings: Findings) -> list[dict[str, Any]]:
    return [
        {
            "point": number,
            "is_present": each.is_present,
            **{name: getattr(each, name) for name in OBJECTIVES},
            **{key: _flat(each.settings).get(key) for key in findings.ranges},
        }
        for number, each in enumerate(findings.frontier, start=1)
    ]


def frontier_table(findings: Findings) -> Table:
    titles = ["Point", *(MEASURES[name].title for name in OBJECTIVES), *findings.ranges]
    rows = [
        [
            label,
            *(_with_spread(point, name) for name in OBJECTIVES),
            *(_text(_flat(point.settings).get(key, "default")) for key in findings.ranges),
        ]
        for label, point in labelled(findings).items()
    ]
    return Table(titles, rows)


def scenario_table(findings: Findings) -> Table:
    titles = ["Point", "Scenario", *(MEASURES[name].title for name in OBJECTIVES)]
    rows = [
        [label, each.name, *(MEASURES[name].figure(getattr(each, name)) for name in OBJECTIVES)]
        for label, point in labelled(findings).items()
        for each in point.scenarios
    ]
    return Table(titles, rows)


def pastes(findings: Findings) -> list[Paste]:
    """For each point that asks for a change."""
    return [
        Paste(f"Point {label}: {_figures(point)}", _flags(point.settings), _toml(point.settings))
        for label, point in labelled(findings).items()
        if not point.is_present
    ]


def frontier_story(findings: Findings) -> list[str]:
    sentences = [_about_present(findings), _about_method(findings)]
    if findings.refused_trials:
        trials = counted(findings.refused_trials, "trial")
        sentences.append(f"The policy refused the settings of {trials}.")
    if findings.failed_trials:
        sentences.append(f"A run stalled or forked in {counted(findings.failed_trials, 'trial')}.")
    for label, point in labelled(findings).items():
        if not point.is_present:
            sentences += [f"Point {label}: {text}." for text in point.warnings]
    return sentences


def _about_present(findings: Findings) -> str:
    present = findings.present
    if present.failure:
        return f"The present settings fail in {present.failure}."
    if present in findings.frontier:
        return f"The present settings are on the frontier, with {_figures(present)}."
    better = [
        label
        for label, point in labelled(findings).items()
        if not point.is_present and all(map(float.__le__, point.losses, present.losses))
    ]
    subject = f"Point {better[0]} does" if len(better) == 1 else f"Points {listed(better)} do"
    return (
        f"The present settings have {_figures(present)}. "
        f"{subject} better, and no worse in either figure."
    )


def _about_method(findings: Findings) -> str:
    engines = listed([*dict.fromkeys(engine_in_words(each.engine) for each in findings.scenarios)])
    count = len(findings.check_seeds)
    source = f"the mean of seeds 1 to {count}" if count > 1 else "from seed 1"
    worst = ", in the scenario where it is worst" if len(findings.scenarios) > 1 else ""
    others = counted(len(findings.tuning_seeds), "other seed")
    return (
        f"Each figure is {source} on {engines}{worst}. "
        f"The {counted(findings.trials, 'trial')} ran on {others}."
    )


def _figures(point: Point) -> str:
    slowdown, share = (MEASURES[name].figure(getattr(point, name)) for name in OBJECTIVES)
    return f"a slowdown of {slowdown} and honest validators out {share} of the time"


def _with_spread(point: Point, name: str) -> str:
    """With one standard deviation over the seeds, if it shows at this precision."""
    if point.failure:
        return NO_FIGURE
    measure = MEASURES[name]
    worst = next(each for each in point.scenarios if getattr(each, name) == getattr(point, name))
    mean = measure.figure(getattr(worst, name))
    deviation = measure.figure(getattr(worst.stdev, name) or 0)
    return f"{mean} ±{deviation.removesuffix('%')}" if deviation.strip("0.%") else mean


def _flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    options = {OPTION + key: each for key, each in settings.get("options", {}).items()}
    return {key: each for key, each in settings.items() if key != "options"} | options


def _text(value: object) -> str:
    return f"{Decimal(str(value)).normalize():f}" if isinstance(value, float) else str(value)


def _flags(settings: Mapping[str, Any]) -> str:
    pairs = (shlex.quote(f"{key}={_text(each)}") for key, each in _flat(settings).items())
    return " ".join(f"--set {pair}" for pair in pairs)


def _toml(settings: Mapping[str, Any]) -> str:
    """Options have dotted keys, so that all stands under one heading."""
    lines = [
        f"{key} = {_text(each)}\n" if isinstance(each, float) else tomli_w.dumps({key: each})
        for key, each in settings.items()
        if key != "options"
    ]
    lines += [
        OPTION + tomli_w.dumps({key: each}) for key, each in settings.get("options", {}).items()
    ]
    return "".join(["[reputation]\n", *lines])
