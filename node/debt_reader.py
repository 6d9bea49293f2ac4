"""What the validators owed after any stored block."""

from collections.abc import Sequence

from consensus.chain.state import ChainState, new_ledger
from consensus.genesis import Genesis
from consensus.reputation.debts import Debt
from consensus.reputation.policies import POLICIES


class DebtReader:
    """It has a ledger of its own, which it restores for each state. So it serves one thread."""

    def __init__(self, genesis: Genesis) -> None:
        keeps_debts = hasattr(POLICIES.get(genesis.policy), "debts")
        self._ledger = new_ledger(genesis) if keeps_debts else None
        self._read_hash = b""
        self._debts: Sequence[Debt] | None = None

    def debts(self, state: ChainState) -> Sequence[Debt] | None:
        """None under a policy that keeps none. Most who ask want the latest, which is kept."""
        if self._ledger and state.hash != self._read_hash:
            self._ledger.restore(state.ledger)
            self._read_hash, self._debts = state.hash, self._ledger.debts()
        return self._debts
