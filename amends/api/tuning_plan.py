"""The arguments of `amends.tune`, checked and made into a plan."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from amends.checking import check, warn
from amends.experiments.optimiser import MAX_TRIALS
from amends.experiments.tuning.cautions import cautions_before
from amends.experiments.tuning.plan import MAX_SEEDS, Case, Plan
from amends.experiments.tuning.ranges import OPTION
from amends.experiments.tuning.spaces import ranges_for
from amends.inputs import Inputs, OwnCode, ScenarioSource, SettingsSource, read_inputs
from amends.plain_values import plain_table, whole_number
from consensus.errors import InputError
from consensus.reputation import Settings
from consensus.user_code import Factory, providing
from devnet.scenario.scenario import MAX_HEIGHTS, Scenario
from devnet.virtual.engines import check_engine

TRIALS, SEEDS, TUNING_SEEDS = 64, 5, 2
MAX_SCENARIOS = 100
MAX_SEED = 2**32


def read_plan(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    code: OwnCode,
    *,
    policy: str | Factory | None = None,
    trials: int = TRIALS,
    seed: int = 1,
    settings: SettingsSource | None = None,
    ranges: Mapping[str, str] | None = None,
    heights: int | None = None,
    seeds: int = SEEDS,
    tuning_seeds: int = TUNING_SEEDS,
    engine: str | None = None,
) -> Plan:
    """`code` gets the classes that were given directly."""
    trials = whole_number(trials, "trials", 1, MAX_TRIALS)
    seed = whole_number(seed, "seed", 0, MAX_SEED)
    seeds = whole_number(seeds, "seeds", 1, MAX_SEEDS)
    tuning_seeds = whole_number(tuning_seeds, "tuning_seeds", 1, MAX_SEEDS)
    if heights is not None:
        heights = whole_number(heights, "heights", 1, MAX_HEIGHTS)
    sources: Sequence[Any] = scenarios if isinstance(scenarios, (list, tuple)) else [scenarios]
    if not 1 <= len(sources) <= MAX_SCENARIOS:
        raise InputError(f"{len(sources):,} scenarios are given; give 1 to {MAX_SCENARIOS}")
    read = [read_inputs(each, policy, settings, heights=heights, code=code) for each in sources]
    names, first = _names(read), read[0].scenario
    held = [] if isinstance(settings, Settings) else list(_flat(settings, "settings"))
    with providing(code):
        for name, each in zip(names, read, strict=True):
            _require_alike(first, each.scenario, f"{names[0]} and {name}")
        check([each.scenario for each in read], read[0].named_settings)
        tuned = ranges_for(first.policy, first.reputation, held, _flat(ranges, "ranges"))
        cases = [_case(name, each.scenario, engine) for name, each in zip(names, read, strict=True)]
    return Plan(cases, held, tuned, trials, seed, tuning_seeds, seeds, [*cautions_before(cases)])


def _names(read: Sequence[Inputs]) -> list[str]:
    counts = Counter(each.title for each in read)
    return [
        each.title if counts[each.title] == 1 else f"{each.title} {number}"
        for number, each in enumerate(read, start=1)
    ]


def _flat(given: object, what: str) -> dict[str, object]:
    """With each option under its dotted key."""
    table = plain_table({} if given is None else given, what)
    options = plain_table(table.pop("options", {}), f"{what}.options")
    return table | {OPTION + key: each for key, each in options.items()}


def _require_alike(one: Scenario, other: Scenario, both: str) -> None:
    if one.policy != other.policy:
        raise InputError(
            f"{both} have different policies, {one.policy} and {other.policy}; "
            "choose one with --policy"
        )
    for key in Settings.__struct_fields__:
        if getattr(one.reputation, key) != getattr(other.reputation, key):
            raise InputError(
                f"{both} differ in the setting {key}; give them the same [reputation] table, "
                "or hold it fixed with --set"
            )


def _case(name: str, scenario: Scenario, engine: str | None) -> Case:
    try:
        return Case(
            name, scenario, check_engine("fast" if engine is None else engine, scenario, warn)
        )
    except InputError as error:
        if engine is not None:
            raise InputError(f"{name}: {error}" if engine == "fast" else str(error)) from None
        cause = str(error).removesuffix("; use the full engine")
        warn(f"{name}: {cause}, so it runs on the full simulator, which is far slower")
        return Case(name, scenario, "full")
