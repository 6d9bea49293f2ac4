"""Who has what power, as approvals reach the chain. Read it beside consensus/chain/approvals.py."""

from collections import deque
from collections.abc import Iterable

from consensus.limits import CHANGE_DELAY_HEIGHTS, MAX_CHANGE_LEAD_HEIGHTS
from consensus.power import Powers
from devnet.scenario.scenario import Scenario
from node.records import PowerChange


class Roster:
    """Every operator approves each change in its turn, as on the full simulator.

    So a precommit holds an approval if it is for a late enough height, and nothing else need be
    known of it.
    """

    def __init__(self, scenario: Scenario, takes_changes: bool) -> None:
        plan = scenario.plan
        self.nodes = tuple(scenario.names)  # also those that no change has named yet
        self.names = self.nodes[: scenario.nodes]
        self.powers = self.parent_powers = Powers(scenario.first_powers)
        planned = zip(plan.approval_heights(), plan.changes, plan.powers, strict=True)
        self._planned = deque(planned if takes_changes else ())
        self._approvers: set[int] = set()  # of the first of those
        self._approved_height = 0  # of the block that approved the latest
        self._steps: deque[tuple[int, PowerChange, Powers]] = deque()  # each with its first height

    def padded(self, powers: Powers) -> tuple[int, ...]:
        return powers.each + (0,) * (len(self.names) - len(powers.each))

    def hear(self, height: int, voters: Iterable[int]) -> None:
        """The open height's block carries their precommits for that earlier height."""
        if self._planned:
            from_height, change, _ = self._planned[0]
            is_asked = height >= max(from_height, change.at - MAX_CHANGE_LEAD_HEIGHTS)
            if is_asked and height > self._approved_height:
                self._approvers.update(voters)

    def close(self, height: int) -> tuple[PowerChange, ...]:
        """After the block of this height. Returns the changes that are in force from the next."""
        if self._approvers:
            self._count_approvals(height)
        self.parent_powers = self.powers
        changes: tuple[PowerChange, ...] = ()
        while self._steps and self._steps[0][0] <= height + 1:
            _, change, self.powers = self._steps.popleft()
            changes += (change,)
        return changes

    def _count_approvals(self, height: int) -> None:
        self._approvers.intersection_update(self.powers.present)
        if self.powers.of(self._approvers) < self.powers.quorum:
            return
        _, planned, powers = self._planned.popleft()
        self._approvers, self._approved_height = set(), height
        self.names = self.nodes[: len(powers.each)]
        change = PowerChange(self.names.index(planned.validator), planned.validator, planned.power)
        self._steps.append((max(height + CHANGE_DELAY_HEIGHTS, planned.at), change, powers))
