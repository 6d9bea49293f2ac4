"""What can be told of a run beforehand: how long it takes, and how much is faulty at once."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from consensus.power import Powers
from devnet.durations import parse_ms
from devnet.faults.fault import Fault
from devnet.faults.traces.periods import Period, merged
from devnet.scenario.blueprint import Blueprint

_STEPS = 3  # the proposal, the prevotes and the precommits
_NEVER_MS = 2**62


def expected_height_ms(blueprint: Blueprint) -> int:
    """With no fault. In each step a typical validator waits for the nearest quorum."""
    powers, waits_ms = blueprint.powers, []
    for row in blueprint.distances_ms():
        nearest = sorted(range(len(row)), key=row.__getitem__)
        waits_ms.append(row[powers.first_to_reach(powers.quorum, nearest)[-1]])
    ranked = sorted(zip(waits_ms, powers.each, strict=True))
    reached = zip(ranked, accumulate(power for _, power in ranked), strict=True)
    median_ms = next(wait_ms for (wait_ms, _), power in reached if 2 * power >= powers.total)
    step_ms = max(median_ms + parse_ms(blueprint.network.delay, "delay"), 1)
    return max(blueprint.timing().block_interval_ms, _STEPS * step_ms)


def expected_length_ms(fault: Fault, heights: int, height_ms: int) -> int:
    """For how long it is on, in a run of so many heights."""
    last_height = min(fault.last_height() or heights, heights)
    left_ms = max((last_height + 1 - fault.start) * height_ms - fault.after_ms(), height_ms)
    return min(left_ms, fault.duration_ms() or left_ms)


def most_by_heights(faults: Sequence[Fault], blueprint: Blueprint) -> int:
    """The most power that these could be on at, at one height."""
    moments = (faulty_at(start, faults, blueprint) for start in {fault.start for fault in faults})
    return max(map(blueprint.power_of, moments), default=0)


def faulty_at(height: int, faults: Sequence[Fault], blueprint: Blueprint) -> set[str]:
    """The validators that these could be on at."""
    interval_ms = blueprint.timing().block_interval_ms
    return {
        name for fault in faults if _may_cover(fault, height, interval_ms) for name in fault.nodes
    }


def most_by_time(
    faults: Sequence[Fault], blueprint: Blueprint, powers: Powers | None = None
) -> tuple[int, int]:
    """The most power that these are on at, and when first, if heights take as long as expected.

    It counts by `powers`, or else by those of the start.
    """
    height_ms = expected_height_ms(blueprint)
    periods: dict[str, list[Period]] = {name: [] for name in blueprint.names}
    for fault in faults:
        for name in fault.nodes:
            periods[name] += _periods(fault, name, height_ms)
    changes: Counter[int] = Counter()
    for name, power in zip(blueprint.names, (powers or blueprint.powers).each, strict=False):
        for start_ms, end_ms in merged(periods[name]):
            changes[start_ms] += power
            changes[end_ms] -= power
    moments_ms = sorted(changes)
    levels = zip(accumulate(changes[each] for each in moments_ms), moments_ms, strict=True)
    return max(levels, key=lambda level: level[0], default=(0, 0))


def _periods(fault: Fault, name: str, height_ms: int) -> list[Period]:
    from_ms, last_height = (fault.start - 1) * height_ms, fault.last_height()
    until_ms = _NEVER_MS if last_height is None else last_height * height_ms
    if fault.outages:
        own = fault.outages[name]
    else:
        own = [Period(fault.after_ms(), fault.after_ms() + (fault.duration_ms() or _NEVER_MS))]
    return [Period(from_ms + start, min(from_ms + end, until_ms)) for start, end in own]


def _may_cover(fault: Fault, height: int, interval_ms: int) -> bool:
    if height < fault.start:
        return False
    if (last_height := fault.last_height()) is not None:
        return height <= last_height
    if (duration_ms := fault.duration_ms()) is None:
        return True
    soonest_ms = (height - fault.start - 1) * interval_ms
    return soonest_ms < fault.after_ms() + duration_ms
