"""Checks signatures and VRF proofs, each of them once."""

from collections.abc import Sequence

from consensus.chain.messages import ApprovingVote, ReportingVote, Signed, signed_bytes
from consensus.crypto import vrf
from consensus.crypto.keys import PublicKey
from consensus.errors import Rejected
from consensus.genesis import Genesis
from consensus.power import Powers

_REMEMBERED_PER_VALIDATOR = 64
_REMEMBERED_PROOFS = 16


def require_power(powers: Powers, message: Signed) -> None:
    if message.validator not in powers:
        raise Rejected(f"there is no validator {message.validator} at height {message.height}")


class Verifier:
    def __init__(self, genesis: Genesis) -> None:
        self._genesis_hash = genesis.hash
        self._rules = genesis.rules
        self._keys: list[PublicKey] = []
        self.learn(genesis.keys)
        # Two generations, so that forgetting the old costs no bookkeeping for each message.
        self._newer: set[Signed] = set()
        self._older: set[Signed] = set()
        self._outputs: dict[tuple[int, bytes, bytes], bytes] = {}

    def learn(self, keys: Sequence[bytes]) -> None:
        """Those of all validators so far. A number never gets another key."""
        self._keys += map(PublicKey, keys[len(self._keys) :])
        self._capacity = _REMEMBERED_PER_VALIDATOR * len(self._keys)

    def check_among(self, powers: Powers, message: Signed) -> None:
        """`powers` are those of the message's height."""
        require_power(powers, message)
        self.check(message)

    def check(self, message: Signed) -> None:
        """The signature alone, which a validator can also give before it joins or after it left."""
        if message in self._newer or message in self._older:
            return
        if message.validator >= len(self._keys):
            raise Rejected(f"there is no validator {message.validator}")
        if isinstance(message, ReportingVote) and not self._rules.has_reports:
            raise Rejected("a vote holds a report of delay, which this chain's version lacks")
        if isinstance(message, ApprovingVote) and not self._rules.has_changes:
            raise Rejected("a vote approves a change of validators, which this version lacks")
        key = self._keys[message.validator]
        if not key.signed(signed_bytes(message, self._genesis_hash), message.signature):
            raise Rejected(f"a signature of validator {message.validator} is wrong")
        self.trust(message)

    def trust(self, message: Signed) -> None:
        """Remember a message as checked, such as one that this node has just signed."""
        if len(self._newer) >= self._capacity:
            self._older, self._newer = self._newer, set()
        self._newer.add(message)

    def vrf_output(self, validator: int, alpha: bytes, proof: bytes) -> bytes:
        if (output := self._outputs.get((validator, alpha, proof))) is None:
            output = vrf.verify(self._keys[validator].raw, alpha, proof)
            self._remember_output((validator, alpha, proof), output)
        return output

    def trust_proof(self, validator: int, alpha: bytes, proof: bytes) -> None:
        self._remember_output((validator, alpha, proof), vrf.output(proof))

    def _remember_output(self, key: tuple[int, bytes, bytes], output: bytes) -> None:
        if len(self._outputs) >= _REMEMBERED_PROOFS:
            del self._outputs[next(iter(self._outputs))]
        self._outputs[key] = output
