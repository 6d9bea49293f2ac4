"""Which validators an attacker could take, with the scenario's own faults, under a third."""

from collections.abc import Iterable, Sequence

from consensus.errors import InputError
from devnet.faults.kind import Names
from devnet.scenario.forecast import most_by_heights, most_by_time
from devnet.scenario.scenario import Scenario


def teams_of(scenario: Scenario) -> list[Names]:
    """Each is as large as it can be. The first is the likeliest to do harm."""
    names, powers = scenario.names, scenario.powers
    harmful = [fault for fault in scenario.faults if not fault.nature.is_harmless]
    traces = [fault for fault in harmful if fault.outages]
    lasting = [fault for fault in harmful if not fault.outages]
    spent = most_by_heights(lasting, scenario)
    if traces:
        spent = max(spent, most_by_time(harmful, scenario)[0])
    # Those that are faulty already cost it nothing more.
    faulty = [at for at, name in enumerate(names) if any(name in each.nodes for each in lasting)]
    spent_with_faulty = powers.of(faulty) + (most_by_time(traces, scenario)[0] if traces else 0)
    teams: list[list[int]] = []
    free, honest = [each for each in range(len(names)) if each not in faulty], scenario.honest()
    for order in _orders(scenario, free):
        order.sort(key=lambda each: each not in honest)  # a flaky one would spend its credit
        teams.append(_filled(order, powers.each, powers.tolerated - spent))
        if spent_with_faulty <= powers.tolerated:
            teams.append(faulty + _filled(order, powers.each, powers.tolerated - spent_with_faulty))
    distinct = dict.fromkeys(tuple(sorted(team)) for team in teams if team)
    if not distinct:
        raise InputError(_why_there_is_none(scenario, spent))
    strongest_first = sorted(
        distinct, key=lambda team: -round(100 * powers.of(team) / powers.total)
    )
    return [tuple(names[each] for each in team) for team in strongest_first]


def _orders(scenario: Scenario, free: Sequence[int]) -> list[list[int]]:
    """The largest, the smallest, the farthest, the nearest, and those far apart in a rotation."""
    powers, last_first = scenario.powers.each, free[::-1]
    remoteness = [scenario.powers.spread(row)[1] for row in scenario.distances_ms()]
    return [
        sorted(last_first, key=lambda each: -powers[each]),
        sorted(last_first, key=lambda each: powers[each]),
        sorted(last_first, key=lambda each: (-remoteness[each], -powers[each])),
        sorted(last_first, key=lambda each: (remoteness[each], -powers[each])),
        [each for start in range(3) for each in last_first[start::3]],
    ]


def _filled(order: Iterable[int], powers: Sequence[int], room: int) -> list[int]:
    team = []
    for each in order:
        if powers[each] <= room:
            team.append(each)
            room -= powers[each]
    return team


def _why_there_is_none(scenario: Scenario, spent: int) -> str:
    powers = scenario.powers
    if min(powers.each) > powers.tolerated:
        return (
            "each validator holds a third of the power or more, so an attacker can take none; "
            "give at least 4 equal validators, or a smaller one"
        )
    return (
        f"the scenario's own faults are on at {spent / powers.total:.1%} of the power, which "
        "leaves an attacker no validator under a third; remove some, or add validators"
    )
