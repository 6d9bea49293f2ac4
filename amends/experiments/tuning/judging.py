"""From some settings to their runs, and from those to their figures."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from statistics import fmean, stdev
from typing import Any, NamedTuple

from msgspec.structs import asdict, replace

from amends.experiments.slowdown import block_rate, twin_of
from amends.experiments.tuning.plan import Case, CaseFigures, Figures, Plan, Point
from consensus.errors import InputError, UserCodeError
from consensus.reputation import Settings, check_policy
from devnet.scenario.blueprint import with_settings
from devnet.scenario.scenario import Scenario
from devnet.virtual.engines import run_on

Job = tuple[Scenario, int, str]


class Candidate(NamedTuple):
    settings: Settings
    table: dict[str, Any]
    warnings: list[str]
    refusal: str | None


class Measured(NamedTuple):
    block_rate: float
    honest_excluded_share: float
    failure: str | None


def candidate(plan: Plan, changes: Mapping[str, str]) -> Candidate:
    settings = with_settings(plan.present, changes)
    table = _table(settings, [*plan.held, *changes])
    try:
        warnings = [
            text
            for powers in dict.fromkeys(case.scenario.first_powers for case in plan.cases)
            for text in check_policy(plan.policy, settings, len(powers), powers)
        ]
    except InputError as error:
        return Candidate(settings, table, [], str(error))
    return Candidate(settings, table, list(dict.fromkeys(warnings)), None)


def jobs_of(plan: Plan, seeds: range, chosen: Candidate) -> list[Job]:
    """Each run is followed by its twin. That is a job of its own, since many runs share one."""
    if chosen.refusal:
        return []
    jobs = []
    for _, scenario, engine in plan.cases:
        # On the fast engine a load takes time to simulate, and changes neither figure.
        load = None if engine == "fast" else scenario.load
        own = replace(scenario, reputation=chosen.settings, load=load, variants=())
        for seed in seeds:
            jobs += [(own, seed, engine), (*twin_of(own, seed), engine)]
    return jobs


def run_job(scenario: Scenario, seed: int, engine: str) -> Measured:
    try:
        run = run_on(engine, scenario, seed)
    except UserCodeError as error:
        table = _table(scenario.reputation, ())
        raise UserCodeError(f"with the settings {table} and seed {seed}, {error}") from error
    return Measured(block_rate(run), run.honest_excluded_share(), run.failure)


def judged(plan: Plan, seeds: range, chosen: Candidate, results: Sequence[Measured]) -> Point:
    point = Point(
        settings=chosen.table,
        is_present=chosen.settings == plan.present,
        scenarios=[],
        failure=chosen.refusal,
        warnings=chosen.warnings,
    )
    if chosen.refusal:
        return point
    remaining, by_case = iter(results), []
    for case in plan.cases:
        pairs = [(next(remaining), next(remaining)) for _ in seeds]
        for seed, (run, twin) in zip(seeds, pairs, strict=True):
            if failure := run.failure or twin.failure:
                return replace(point, failure=f"{case.name}, seed {seed}: {failure}")
        by_case.append(_figures(case, pairs))
    # Where all are flaky, the time is lost whoever proposes, and would hide what attackers cost.
    attacked = [
        figures
        for figures, (_, scenario, _) in zip(by_case, plan.cases, strict=True)
        if len(scenario.honest()) < len(scenario.members)
    ]
    return replace(
        point,
        slowdown=max(each.slowdown or 0.0 for each in attacked or by_case),
        honest_excluded_share=max(each.honest_excluded_share or 0.0 for each in by_case),
        scenarios=by_case,
    )


def _figures(case: Case, pairs: Sequence[tuple[Measured, Measured]]) -> CaseFigures:
    slowdowns = [
        1 - run.block_rate / twin.block_rate if twin.block_rate else 0.0 for run, twin in pairs
    ]
    shares = [run.honest_excluded_share for run, _ in pairs]
    spread = Figures()
    if len(pairs) > 1:
        spread = Figures(slowdown=stdev(slowdowns), honest_excluded_share=stdev(shares))
    return CaseFigures(
        name=case.name, slowdown=fmean(slowdowns), honest_excluded_share=fmean(shares), stdev=spread
    )


def _table(settings: Settings, named: Sequence[str]) -> dict[str, Any]:
    """A named key is there even at its default, since as a flag it must beat a scenario's value."""
    usual = asdict(Settings())
    return {
        key: float(value) if isinstance(value, Decimal) else value
        for key, value in asdict(settings).items()
        if value != usual[key] or (key in named and value is not None)
    }
