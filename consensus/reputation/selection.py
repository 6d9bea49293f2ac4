"""The proposer order of the paper's Algorithm 1, extended to later rounds and to power."""

from collections.abc import Sequence
from functools import partial

from consensus.crypto.draws import Draws
from consensus.reputation.policy import Standing


def candidates_first(
    standings: Sequence[Standing], draws: Draws, *, weighted: bool = False, by_power: bool = True
) -> list[int]:
    """Candidates in drawn order, then the others by falling weight.

    Everyone gets a round in the end, so the chain lives even if every candidate is faulty. Without
    `by_power`, as in the paper, many tiny validators could take all the turns.
    """
    candidates = [index for index, standing in enumerate(standings) if standing.eligible]
    others = [index for index, standing in enumerate(standings) if not standing.eligible]
    draw = partial(Draws.by_power, draws)  # as if all had the same
    if by_power:
        draw = getattr(draws, "by_power", draw)  # a caller's stand-in for `Draws` may lack it
    drawn = draw(candidates, [standings[each].weight for each in candidates] if weighted else None)
    # The draw breaks ties, which would otherwise always favour the first validator.
    return drawn + sorted(draw(others), key=lambda index: -standings[index].weight)
