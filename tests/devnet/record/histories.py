"""Histories made by hand, in which the validators change."""

from consensus.reputation import ONE
from devnet.record.history import History
from node.records import HeightRecord, PowerChange


def changing(heights, steps, powers=(1, 1), fields=lambda height: {}):
    """Each step is a first height, a number and a power. Newcomers make it wider, as they come."""
    history = History([f"node{index}" for index in range(len(powers))], powers)
    for height in range(1, heights + 1):
        due = [PowerChange(n, f"node{n}", power) for at, n, power in steps if at == height + 1]
        width = max([len(history.names), *(each.validator + 1 for each in due)])
        plain = {name: [ONE] * width for name in ("rates", "degrees", "weights")}
        plain |= {"hash": "00" * 32, "time_ms": 250 * height, "proposer": 0, "round": 0}
        plain |= {"missed": (), "accused": (), "transactions": 0, "voted": []}
        plain |= {"eligible": [True] * width, "changes": tuple(due)}
        history.append(HeightRecord(height=height, **plain | fields(height)))
    return history
