"""The proposer order of the paper's Algorithm 1, extended to later rounds."""

from collections.abc import Sequence

from consensus.crypto.draws import Draws
from consensus.reputation.policy import Standing


def candidates_first(
    standings: Sequence[Standing], draws: Draws, *, weighted: bool = False
) -> list[int]:
    """Candidates in drawn order, then the others by falling weight.

    Everyone gets a round in the end, so the chain lives even if every candidate is faulty.
    """
    candidates = [index for index, standing in enumerate(standings) if standing.eligible]
    others = [index for index, standing in enumerate(standings) if not standing.eligible]
    if weighted:
        drawn = draws.weighted(candidates, [standings[index].weight for index in candidates])
    else:
        drawn = draws.shuffled(candidates)
    # The shuffle breaks ties, which would otherwise always favour the first validator.
    return drawn + sorted(draws.shuffled(others), key=lambda index: -standings[index].weight)
