"""`amends verify` on a chain whose validators change."""

from contextlib import closing

import pytest
from msgspec.structs import replace

from consensus.chain.block import Decided
from consensus.chain.state import ChainState
from node.errors import Failure
from node.home import Home, write_genesis
from node.storage.chain_store import ChainStore
from node.verify import verify
from tests.consensus.chain.test_changes import Changing
from tests.node.test_storage import rewrite
from tests.processes import amends


@pytest.fixture(scope="module")
def forge():
    """It is long enough for the state to have forgotten the first three changes."""
    forge = Changing(policy="restitution")
    for index, power in (4, 3), (0, 0), (1, 2):
        forge.enact(index, power)
    forge.grow(105)
    forge.approve(forge.change(0, 1, not_before=200))
    return forge


@pytest.fixture
def home(tmp_path, forge):
    home = Home(tmp_path)
    write_genesis(home.genesis_file, forge.genesis)
    with closing((store := ChainStore.open(home.chain_file, forge.genesis)).database):
        store.save(forge.updates)
    return home


def test_it_tells_each_change_and_the_one_to_come(home):
    *changes, verdict = amends("verify", "--home", home.path).stdout.splitlines()
    assert changes == [
        "node4 joined at height 4, with power 3.",
        "node0 left at height 7.",
        "node1 went from power 1 to 2 at height 10.",
        "node0 is to have power 1 from height 200.",
    ]
    assert verdict.startswith("All 116 blocks")


@pytest.mark.parametrize(
    ("height", "signers", "problem"),
    [
        (3, [0, 1, 2], None),
        (4, [0, 1, 2], "not a quorum"),
        (3, [0, 1, 2, 4], "no validator 4 at height 3"),
        (6, [0, 1, 4], None),
        (7, [0, 1, 4], "not a quorum"),
        (7, [0, 1, 2, 4], "no validator 0 at height 7"),
        (9, [2, 3, 4], None),
        (9, [1, 4], "not a quorum"),
        (10, [1, 4], None),
    ],
)
def test_a_well_signed_commit_counts_by_the_set_of_its_own_height(
    home, forge, height, signers, problem
):
    def signed_by_others(decided):
        return replace(decided, commit=forge.precommits(decided.block, signers))

    rewrite(home, "blocks", "decided", Decided, height, signed_by_others)
    if problem is None:
        assert verify(home, lambda *_: None) == 116
    else:
        with pytest.raises(Failure, match=f"altered at height {height}:.*{problem}"):
            verify(home, lambda *_: None)


def test_an_approval_of_more_power_than_was_signed_is_found(home):
    def raised(decided):
        votes = [replace(v, change=replace(v.change, power=9)) for v in decided.block.precommits]
        return replace(decided, block=replace(decided.block, precommits=tuple(votes)))

    rewrite(home, "blocks", "decided", Decided, 2, raised)
    with pytest.raises(Failure, match="altered at height 2: the block is invalid"):
        verify(home, lambda *_: None)


@pytest.mark.parametrize(
    "forged", [{"newcomers": (("node4", bytes(32)),)}, {"powers": (1, 1, 1, 1, 9)}, {"steps": ()}]
)
def test_stored_validators_that_no_block_approved_are_found(home, forged):
    def altered(state):
        return replace(state, membership=replace(state.membership, **forged))

    rewrite(home, "states", "state", ChainState, 8, altered)
    with pytest.raises(Failure, match="altered at height 8: the stored state"):
        verify(home, lambda *_: None)
