"""The validators' operators, who approve a scenario's changes one after another."""

from collections.abc import Mapping

from consensus.chain.chain import Chain
from consensus.chain.messages import Change
from devnet.scenario.changes import ChangePlan


class Operators:
    """Each goes by its own node's chain. Those of faulty nodes approve too."""

    def __init__(self, plan: ChangePlan, public_keys: Mapping[str, bytes]) -> None:
        self._from_heights = plan.approval_heights()
        self._changes = [
            Change(each.validator, public_keys[each.validator], each.power, not_before=each.at)
            for each in plan.changes
        ]

    def due(self, chain: Chain) -> Change | None:
        done = chain.roster.membership.approved_changes
        if done < len(self._changes) and chain.state.height + 1 >= self._from_heights[done]:
            return self._changes[done]
        return None
