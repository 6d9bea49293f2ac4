"""How many blocks each validator would have made, had they followed each height's power."""

from collections import Counter
from collections.abc import Collection, Iterator

from devnet.record.history import History

ONE_BLOCK = 2**128  # exact fractions would grow with every change of the validators


def stretches(history: History) -> Iterator[tuple[range, tuple[int, ...]]]:
    """The heights from one change of the validators to the next, each with its powers."""
    first, powers = 1, list(history.first_powers)
    for height, change in history.changes:
        if height > first:
            yield range(first, height), tuple(powers)
        first, powers[change.validator] = height, change.power
    if history.height >= first:
        yield range(first, history.height + 1), tuple(powers)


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
