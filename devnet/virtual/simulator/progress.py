"""What must hold of progress once links are timely, whatever the tolerated faulty do."""

from consensus.chain.chain import ChainUpdate
from consensus.voting.start import PEER_WAIT_MS
from devnet.scenario.scenario import Scenario
from devnet.virtual.clock import Stalled

_TIMEOUTS_TO_FOLLOW = 2
_TIMEOUTS_TO_RECOVER = 10


class Progress:
    """Each honest node commits soon after the first, and no honest proposer loses its turn."""

    def __init__(self, scenario: Scenario, first_order: tuple[int, ...]) -> None:
        timing = scenario.timing()
        self._names = scenario.names
        self._heights = dict.fromkeys(scenario.faithful(), 0)
        self._follow_ms = timing.block_interval_ms + _TIMEOUTS_TO_FOLLOW * timing.propose_timeout_ms
        self._recover_ms = PEER_WAIT_MS + _TIMEOUTS_TO_RECOVER * timing.propose_timeout_ms
        self._order = first_order
        self._latest = 0
        self._first_commits_ms: dict[int, int] = {}  # of the heights that some honest node lacks
        self._is_disturbed = False
        # After a disturbance, they are in step once all are level at a later height, or by a time.
        self._are_in_step = True
        self._disturbed_height = self._recovered_by_ms = 0
        self._is_judged = True  # whether they were in step when the open height began

    def set_disturbed(self, is_disturbed: bool, now_ms: int) -> None:
        """Whether a fault is on that touches an honest node or its links."""
        if is_disturbed or self._is_disturbed:
            self._recovered_by_ms = now_ms + self._recover_ms
            self._disturbed_height = self._latest
            self._are_in_step = self._is_judged = False
        self._is_disturbed = is_disturbed

    def on_commit(self, validator: int, update: ChainUpdate, now_ms: int) -> None:
        height = update.state.height
        if validator not in self._heights:
            return
        self._heights[validator] = height
        if height > self._latest:
            if self._is_judged:
                self._check_turns(height, update.decided.commit[0].round)
            self._latest, self._order = height, update.state.order
            self._first_commits_ms[height] = now_ms
            self._is_judged = self._are_in_step
        self._first_commits_ms.pop(min(self._heights.values()), None)
        if not self._first_commits_ms and self._latest > self._disturbed_height:
            self._are_in_step = not self._is_disturbed

    def check_lag(self, now_ms: int) -> None:
        if not self._are_in_step and not self._is_disturbed and now_ms > self._recovered_by_ms:
            self._are_in_step = True
        if not self._first_commits_ms or not self._are_in_step:
            return
        height, first_ms = next(iter(self._first_commits_ms.items()))
        if now_ms > first_ms + self._follow_ms:
            name = self._names[min(self._heights, key=self._heights.__getitem__)]
            raise Stalled(
                f"{name} still lacked block {height} {now_ms - first_ms:,} ms after the first "
                "honest node had it"
            )

    def on_link_dropped(self, validator: int, peer: int, reason: str) -> None:
        if validator in self._heights and peer in self._heights:
            raise Stalled(f"{self._names[validator]} cut off honest {self._names[peer]}: {reason}")

    def _check_turns(self, height: int, deciding_round: int) -> None:
        for round, proposer in enumerate(self._order[:deciding_round]):
            if proposer in self._heights:
                name = self._names[proposer]
                raise Stalled(f"honest {name} lost its turn at height {height}, round {round}")
