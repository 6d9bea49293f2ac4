"""What `amends attack` found: as sentences, a table, JSON, and a scenario that replays it."""

import tomllib
from importlib.metadata import version
from math import sqrt
from typing import Any

import tomli_w
from msgspec import to_builtins
from msgspec.structs import replace

from amends.experiments.attack.campaign import Findings
from amends.experiments.attack.gauge import Measured
from amends.experiments.attack.shortening import with_heights
from amends.reports.attack_words import deeds, effect, percent, punishment, team_in_words
from amends.reports.tables import Table
from amends.reports.words import counted, engine_in_words
from consensus.reputation import Settings
from devnet.scenario.library import scenario_as_toml

SCENARIO_NAME = "attack.toml"

_SHORT_HEIGHTS = 1000
_LEAST_HARM = 0.001
_AIMS = {"slow": "slows the chain", "frame": "gets honest validators excluded"}
_FAMILIES = {
    "lateness": "Lateness",
    "skips": "Skips",
    "bursts": "Bursts and rests",
    "dates": "False block times",
    "ledger": "Reading the ledger",
    "reports": "False reports",
    "votes": "Votes",
    "combined": "Combined",
}
_FIGURES = ("slowdown", "honest_excluded_share", "faulty_share")


def headline(found: Findings) -> list[str]:
    worst, goal, policy = found.worst, found.goal, found.scenario.policy
    harm, calm = worst.mean, worst.unattacked
    attack = f"takes {team_in_words(worst)}. Each {deeds(worst.plan)}."
    sentences = [f"The worst attack found on {policy} {attack}"]
    if not is_harmful(worst, goal):
        aim = _AIMS.get(goal, "takes more than its share of the blocks")
        nothing = f"No attack on {policy} was found that {aim}, beyond the luck of a seed."
        sentences = [nothing, f"The nearest {attack}"]
    against = "the same scenario with no attacker"
    if found.scenario.faults:
        against += ", but with its own faults"
    return [
        *sentences,
        f"That {effect(worst, goal)}. It {punishment(worst)}.",
        f"Slowdown {percent(harm.slowdown)}, against {against}. "
        f"Honest validators are out {percent(harm.honest_excluded_share)} of the time "
        f"({percent(calm.honest_excluded_share)} with no attacker). "
        f"The team has {percent(harm.faulty_share)} of the blocks.",
        f"Measured on {_runs(worst)}.",
    ]


def runners_up(found: Findings) -> list[str]:
    return [
        f"{_FAMILIES[family]}. {_description(each, found.goal)}"
        for family, each in found.families.items()
    ]


def method(found: Findings) -> list[str]:
    budget, heights = found.budget, found.scenario.heights
    sentences = [
        f"The search made {counted(budget.trials, 'trial')} of "
        f"{counted(budget.search_heights, 'height')}, on a seed that none of these figures uses."
    ]
    if later := sum(each.at > budget.search_heights for each in found.scenario.changes):
        sentences.append(
            f"The trials ended before {counted(later, 'change')} of the validators, which only "
            "the finals had. To search with all, raise --search-heights."
        )
    if not found.replays:
        sentences.append(
            "The replay on the full simulator was left out, and with it the four reacting attacks, "
            "which may be worse. To run them, give --replay-heights."
        )
    elif budget.replay_heights < heights:
        sentences.append(
            f"The replay on the full simulator was shortened to {budget.replay_heights:,} of "
            f"{heights:,} heights, so compare its rows only with each other. "
            "For longer ones, give --replay-heights."
        )
    if found.play_off:
        rival = found.play_off[1].plan.reacting
        sentences.append(f"{rival} led in that replay, so it and the best ran again for longer.")
    if found.worst.heights < _SHORT_HEIGHTS:
        flag = "--heights" if found.worst.heights == heights else "--replay-heights"
        sentences.append(
            f"{counted(found.worst.heights, 'height')} may overstate the harm, where a policy is "
            f"lenient at first. For the long run, raise {flag}."
        )
    return sentences


def is_harmful(measured: Measured, goal: str) -> bool:
    """Beyond what happens with no attacker, and beyond twice the standard error."""
    if measured.failure:
        return True
    calm = measured.unattacked.towards(goal) if goal == "frame" else 0
    luck = measured.spread(goal) / sqrt(len(measured.seeds))
    if goal == "capture":  # a few seeds can agree by chance, and the draws' own spread is known
        luck = max(luck, measured.luck_of_draws)
    return measured.towards(goal) - calm > max(2 * luck, _LEAST_HARM)


def labelled(found: Findings) -> list[tuple[str, Measured]]:
    best = _FAMILIES[next(iter(found.families))]
    replays = [(each.plan.reacting or best, each) for each in (*found.replays, *found.play_off)]
    return [(_FAMILIES[family], each) for family, each in found.families.items()] + replays


def attack_table(found: Findings) -> Table:
    titles = ["attack", "engine", "heights", "seeds"]
    titles += ["slowdown", "honest out", "team's blocks", "team out"]
    rows = [
        [
            name,
            each.engine,
            f"{each.heights:,}",
            str(len(each.seeds)),
            *(percent(getattr(each.mean, key)) for key in (*_FIGURES, "team_excluded_share")),
        ]
        for name, each in labelled(found)
    ]
    return Table(titles, rows)


def replay_command(found: Findings) -> str:
    return f"amends sim {SCENARIO_NAME}{' --engine fast' if found.worst.engine == 'fast' else ''}"


def attack_scenario(found: Findings) -> str:
    worst = found.worst
    scenario = worst.plan.against(with_heights(found.scenario, worst.heights))
    table = tomllib.loads(scenario_as_toml(replace(scenario, variants=(), check_progress=False)))
    # `sim` would warn of each default that the policy does not read.
    usual, settings = to_builtins(Settings()), table.pop("reputation", {})
    if changed := {key: value for key, value in settings.items() if value != usual[key]}:
        table["reputation"] = changed
    return f"# Replay with: {replay_command(found)}\n{tomli_w.dumps(table)}"


def attack_as_json(found: Findings) -> dict[str, Any]:
    budget = found.budget
    return {
        "release": version("amends"),
        "policy": found.scenario.policy,
        "goal": found.goal,
        "trials": budget.trials,
        "seed": budget.seed,
        "search_heights": budget.search_heights,
        **_as_json(found.worst, found.goal),
        "scenario": attack_scenario(found),
        "families": [
            {"family": family, **_as_json(each, found.goal)}
            for family, each in found.families.items()
        ],
        "replays": [_as_json(each, found.goal) for each in (*found.replays, *found.play_off)],
    }


def _as_json(measured: Measured, goal: str) -> dict[str, Any]:
    harm = measured.mean
    return {
        "engine": measured.engine,
        "heights": measured.heights,
        "seeds": len(measured.seeds),
        "team": measured.plan.team,
        **harm._replace(longest_exclusion=int(harm.longest_exclusion))._asdict(),
        "stdev": measured.spread(goal),
        "failure": measured.failure,
        "description": _description(measured, goal),
        "faults": [fault.as_table() for fault in measured.plan.faults()],
    }


def _description(measured: Measured, goal: str) -> str:
    what = f"Each {deeds(measured.plan)}."
    if not is_harmful(measured, goal):
        return f"{what} That does nothing for this goal."
    return f"{what} That {effect(measured, goal)}. It {punishment(measured)}."


def _runs(measured: Measured) -> str:
    count = len(measured.seeds)
    seeds = "seed 1" if count == 1 else f"the mean of seeds 1 to {count}"
    return f"{engine_in_words(measured.engine)}: {counted(measured.heights, 'height')}, {seeds}"
