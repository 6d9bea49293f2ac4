"""The CPU time of the cryptography that one block asks of one node."""

import time
from collections.abc import Callable
from typing import NamedTuple

from consensus.crypto import vrf
from consensus.crypto.keys import PrivateKey, PublicKey

_MESSAGE = bytes(100)  # about the size of a vote


class Primitives(NamedTuple):
    sign_ms: float
    verify_ms: float
    vrf_check_ms: float

    def floor_ms(self, nodes: int) -> float:
        """Sign two votes; verify two of each other node and the proposal; check one proof."""
        return 2 * self.sign_ms + (2 * (nodes - 1) + 1) * self.verify_ms + self.vrf_check_ms


def measure_primitives() -> Primitives:
    key = PrivateKey(bytes(range(32)))
    public, signature = PublicKey(key.public), key.sign(_MESSAGE)
    proofs = [(alpha, key.prove(alpha)) for alpha in (bytes([each]) for each in range(10))]
    return Primitives(
        _cpu_ms(lambda: key.sign(_MESSAGE), 50),
        _cpu_ms(lambda: public.signed(_MESSAGE, signature), 50),
        _cpu_ms(lambda: [vrf.verify(key.public, *each) for each in proofs], 1) / len(proofs),
    )


def _cpu_ms(work: Callable[[], object], times: int) -> float:
    began = time.thread_time()
    for _ in range(times):
        work()
    return 1000 * (time.thread_time() - began) / times
