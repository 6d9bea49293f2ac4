"""A change to the pinned hash is a change of protocol: old chains would no longer verify."""

import decimal
import hashlib
import os
import subprocess
import sys

import pytest

from consensus.reputation import BlockFacts, Draws, Ledger, Outcome, Settings
from consensus.reputation.curves import MEMBERSHIP, NON_MEMBERSHIP
from tests.processes import ROOT

PINNED = "e93325e058638dcb832afc7638f4e7d2287f1628f731333c768fb098eadf8f5b"
RELEASED = ("adaptive", "paper", "aptos", "cosmos", "round-robin")


def history_hash():
    cases = [(policy, Settings(), 1500) for policy in RELEASED]
    cases += [
        ("paper", Settings(membership=name, uninorm="cross-ratio"), 40) for name in MEMBERSHIP
    ]
    cases += [
        ("adaptive", Settings(non_membership=name, r0="0.6", alpha="2.5", draw="weighted"), 100)
        for name in NON_MEMBERSHIP
    ]
    digest = hashlib.sha256()
    for policy, settings, heights in cases:
        ledger, draws = Ledger(4, policy, settings), Draws(b"history")
        for height in range(1, heights + 1):
            order = ledger.order(digest.digest())
            voted = [draws.below(10) >= index * (height // 100 % 3) for index in range(4)]
            round = int(draws.below(40) == 0)
            facts = BlockFacts(
                height=height,
                proposer=order[round],
                missed=order[:round],
                accused=(2,) * (height == 700),
                voters=frozenset(index for index in range(4) if voted[index]),
                settled=tuple(map(Outcome, voted)),
            )
            ledger.observe(facts)
            digest.update(ledger.snapshot().digest() + bytes(order))
    return digest.hexdigest()


def test_the_history_has_its_pinned_hash_under_a_hostile_decimal_context():
    hostile = decimal.Context(
        prec=2, rounding=decimal.ROUND_UP, capitals=0, traps=[decimal.Inexact]
    )
    with decimal.localcontext(hostile):
        assert history_hash() == PINNED


@pytest.mark.parametrize("hash_seed", ["0", "12345"])
def test_and_under_any_hash_seed_and_default_context(hash_seed):
    program = (
        "import decimal; decimal.DefaultContext.prec = 3; decimal.getcontext().prec = 3\n"
        f"from {__name__} import history_hash; print(history_hash())"
    )
    environment = {**os.environ, "PYTHONHASHSEED": hash_seed}
    output = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=environment)
    assert output.decode().strip() == PINNED
