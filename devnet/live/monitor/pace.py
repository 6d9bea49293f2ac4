"""How the latest blocks came: how fast, after how many failed rounds, and who cost time."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise, takewhile

import msgspec
from msgspec.structs import replace

from consensus.timing import Timing
from devnet.record.history import History
from devnet.record.latencies import percentile
from devnet.record.summary import BlockTime
from node.records import HeightRecord


class Pace(msgspec.Struct):
    heights: int
    block_time_ms: BlockTime
    failed_rounds: int
    lost_ms: int  # against the block interval; the rest says to what
    network_ms: int
    halted_ms: int
    by_validator_ms: list[int]


def pace_of(recent: Sequence[HeightRecord], names: Sequence[str], timing: Timing) -> Pace | None:
    """Of the heights whose commits a node has timed, so the time before a resume is left out."""
    from devnet.record.costs import costs_of  # NumPy is slow to import

    timed = [*takewhile(lambda record: record.committed_ms, reversed(recent))][::-1]
    if len(timed) < 2:
        return None
    # They may have been read from different nodes, whose times need not be in order.
    moments_ms = list(accumulate((record.committed_ms or 0 for record in timed), max))
    history = History(names)
    for height, (record, at_ms) in enumerate(zip(timed, moments_ms, strict=True), start=1):
        untracked = replace(record, voted=[], debts=None, changes=())  # they need earlier heights
        history.append(replace(untracked, height=height, committed_ms=at_ms))
    gaps = Counter(later - earlier for earlier, later in pairwise(moments_ms))
    mean_ms = round((moments_ms[-1] - moments_ms[0]) / gaps.total(), 1)
    costs = costs_of(history, timing.block_interval_ms, timing)
    return Pace(
        heights=gaps.total(),
        block_time_ms=BlockTime(mean_ms, percentile(gaps, 50), percentile(gaps, 99)),
        failed_rounds=sum(history.deciding_rounds[1:]),
        lost_ms=costs.lost_ms,
        network_ms=costs.network_ms,
        halted_ms=costs.halted_ms,
        by_validator_ms=costs.by_validator_ms,
    )
