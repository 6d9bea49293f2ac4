"""How many blocks each validator would have made, had they followed each height's power."""

from collections import Counter
from collections.abc import Collection

from devnet.record.history import History
from devnet.record.presence import stretches

ONE_BLOCK = 2**128  # exact fractions would grow with every change of the validators


def due_blocks(history: History, among: Collection[int]) -> dict[int, int]:
    """Their own blocks, shared out anew, in parts of `ONE_BLOCK`. Who is due none is left out."""
    due: Counter[int] = Counter()
    for heights, powers in stretches(history):
        made = Counter(history.proposers[heights.start - 1 : heights.stop - 1])
        if blocks := sum(made[index] for index in among):
            present = [index for index in among if index < len(powers) and powers[index]]
            total = sum(powers[index] for index in present)
            due.update({index: ONE_BLOCK * blocks * powers[index] // total for index in present})
    return dict(due)
