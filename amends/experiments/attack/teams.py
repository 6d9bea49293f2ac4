"""Which validators an attacker could take, with the scenario's own faults, under a third."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from consensus.errors import InputError
from consensus.power import Powers
from devnet.faults.kind import Names
from devnet.scenario.forecast import faulty_at, most_by_time
from devnet.scenario.scenario import Scenario

_LATE_HEIGHTS = 10  # allowed for a change whose approvals are held up


class _Stretch(NamedTuple):
    """From one change of the validators to the next."""

    powers: Powers
    heights: int
    spent: int  # the most power that the scenario's own faults are on at
    spent_by_traces: int


def teams_of(scenario: Scenario) -> list[Names]:
    """Each is as large as it can be at every height. The first is the likeliest to do harm."""
    names, stretches = scenario.names, [*_stretches(scenario)]
    lasting = [each for each in scenario.faults if not (each.nature.is_harmless or each.outages)]
    # Those that are faulty already cost it nothing more.
    faulty = [at for at, name in enumerate(names) if any(name in each.nodes for each in lasting)]
    rooms = [(each.powers, each.powers.tolerated - each.spent) for each in stretches]
    rooms_with_faulty = [
        (powers, powers.tolerated - powers.of(faulty) - by_traces)
        for powers, _, _, by_traces in stretches
    ]
    teams: list[list[int]] = []
    free, honest = [each for each in range(len(names)) if each not in faulty], scenario.honest()
    for order in _orders(scenario, free, stretches):
        order.sort(key=lambda each: each not in honest)  # a flaky one would spend its credit
        teams.append(_filled(order, rooms))
        if all(room >= 0 for _, room in rooms_with_faulty):
            teams.append(faulty + _filled(order, rooms_with_faulty))
    distinct = dict.fromkeys(tuple(sorted(team)) for team in teams if team)
    if not distinct:
        raise InputError(_why_there_is_none(len(names), stretches))
    strongest_first = sorted(distinct, key=lambda team: -round(100 * _share(team, stretches)))
    return [tuple(names[each] for each in team) for team in strongest_first]


def teams_within(scenario: Scenario, short: Scenario) -> list[Names]:
    """Those of the whole scenario that a shorter run can tell anything of."""
    present = set(short.names)
    if not (teams := [team for team in teams_of(scenario) if present.intersection(team)]):
        raise InputError(
            f"the validators that an attacker can take all join after the {short.heights:,} "
            "heights of a trial; raise --search-heights"
        )
    return teams


def _stretches(scenario: Scenario) -> Iterator[_Stretch]:
    names, plan = scenario.names, scenario.plan
    harmful = [fault for fault in scenario.faults if not fault.nature.is_harmless]
    traces = [fault for fault in harmful if fault.outages]
    lasting = [fault for fault in harmful if not fault.outages]
    starts = [1, *plan.soonest_heights()]
    ends = [*starts[1:], scenario.heights + 1]
    for powers, start, end in zip((scenario.powers, *plan.powers), starts, ends, strict=True):
        moments = {start, *(f.start for f in lasting if start < f.start < end + _LATE_HEIGHTS)}
        spent = max(powers.of(map(names.index, faulty_at(at, lasting, scenario))) for at in moments)
        by_traces = most_by_time(traces, scenario, powers)[0] if traces else 0
        if traces:
            spent = max(spent, most_by_time(harmful, scenario, powers)[0])
        yield _Stretch(powers, max(end - start, 0), spent, by_traces)


def _share(team: Sequence[int], stretches: Sequence[_Stretch]) -> float:
    """Of the power, in the mean over the heights."""
    held = sum(each.heights * each.powers.of(team) / each.powers.total for each in stretches)
    return held / sum(each.heights for each in stretches)


def _orders(
    scenario: Scenario, free: Sequence[int], stretches: Sequence[_Stretch]
) -> list[list[int]]:
    """The largest, the smallest, the farthest, the nearest, and those far apart in a rotation."""
    shares, last_first = {each: _share([each], stretches) for each in free}, free[::-1]
    remoteness = [scenario.powers.spread(row)[1] for row in scenario.distances_ms()]
    return [
        sorted(last_first, key=lambda each: -shares[each]),
        sorted(last_first, key=lambda each: shares[each]),
        sorted(last_first, key=lambda each: (-remoteness[each], -shares[each])),
        sorted(last_first, key=lambda each: (remoteness[each], -shares[each])),
        [each for start in range(3) for each in last_first[start::3]],
    ]


def _filled(order: Iterable[int], rooms: Sequence[tuple[Powers, int]]) -> list[int]:
    team = []
    for each in order:
        left = [(powers, room - powers.of([each])) for powers, room in rooms]
        if all(room >= 0 for _, room in left):
            team.append(each)
            rooms = left
    return team


def _why_there_is_none(validators: int, stretches: Sequence[_Stretch]) -> str:
    if not _filled(range(validators), [(each.powers, each.powers.tolerated) for each in stretches]):
        when = " at some height" if len(stretches) > 1 else ""
        return (
            f"each validator holds a third of the power or more{when}, so an attacker can take "
            "none; give at least 4 equal validators, or a smaller one"
        )
    spent = max(each.spent / each.powers.total for each in stretches)
    return (
        f"the scenario's own faults are on at {spent:.1%} of the power, which "
        "leaves an attacker no validator under a third; remove some, or add validators"
    )
