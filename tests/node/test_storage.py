import sqlite3
from contextlib import closing

import pytest
from msgspec.structs import replace

from consensus.chain.block import Decided
from consensus.chain.state import ChainState
from consensus.codec import encode
from consensus.errors import InputError
from consensus.signing_record import SigningRecord
from node.errors import Failure
from node.home import Home, write_genesis
from node.storage.chain_store import ChainStore, decode_row
from node.storage.database import PAGE_BYTES
from node.storage.signing_store import SigningStore
from node.verify import verify
from tests.chains import Forge
from tests.processes import error_of


@pytest.fixture(scope="module")
def forge():
    forge = Forge(policy="adaptive")
    for height in range(1, 13):
        forge.commit(forge.block(transactions=(b"key%d=1" % height, b"latest=%d" % height)))
    return forge


@pytest.fixture
def home(tmp_path, forge):
    home = Home(tmp_path)
    write_genesis(home.genesis_file, forge.genesis)
    with closing(SigningStore(home.signing_file, forge.genesis.hash, None).database):
        store = ChainStore.open(home.chain_file, forge.genesis)
    store.save(forge.updates)
    store.database.close()
    return home


def edit(path, statement, *values):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement, values)


def rewrite(home, table, column, kind, height, change):
    with closing(sqlite3.connect(home.chain_file)) as connection:
        (data,) = connection.execute(
            f"SELECT {column} FROM {table} WHERE height = {height}"
        ).fetchone()
    altered = encode(change(decode_row(data, kind)))
    edit(home.chain_file, f"UPDATE {table} SET {column} = ? WHERE height = ?", altered, height)


def open_both(home):
    genesis = home.genesis()
    with closing((store := ChainStore.open(home.chain_file, genesis)).database):
        signing = SigningStore(home.signing_file, genesis.hash, store)
        signing.database.close()
        return store.latest_state(), signing.record


def test_a_restart_reads_the_latest_state_and_writes_are_synchronous(home, forge):
    assert open_both(home) == (forge.chain.state, SigningRecord())
    with closing((store := ChainStore.open(home.chain_file, forge.genesis)).database):
        pragmas = ("journal_mode", "synchronous")
        values = [
            store.database.connection.execute(f"PRAGMA {each}").fetchone() for each in pragmas
        ]
        assert values == [("wal",), (2,)]
        known = forge.updates[2].decided.block.transaction_hashes[0]
        assert store.transaction_heights([known, known[:31] + b"?"]) == {known: 3}


@pytest.mark.parametrize("count", [1, 3, 255, 256, 257, 1023])
def test_every_transaction_and_write_of_a_block_is_stored(tmp_path, count):
    forge = Forge()
    block = forge.block(transactions=tuple(b"key%d=%d" % (each, each) for each in range(count)))
    forge.commit(block)
    (update,) = forge.updates
    writes = {b"empty": b"", b"deleted": None, **update.writes}
    with closing((store := ChainStore.open(tmp_path / "chain.db", forge.genesis)).database):
        store.save([replace(update, writes=writes)])
        assert {key: store.value(key) for key in writes} == writes
        heights = store.transaction_heights([bytes(32), *block.transaction_hashes])
        assert heights == dict.fromkeys(block.transaction_hashes, 1)


def test_a_commit_that_fails_halfway_leaves_nothing(tmp_path, forge):
    with closing((store := ChainStore.open(tmp_path / "chain.db", forge.genesis)).database):
        with pytest.raises(InputError):
            store.save([forge.updates[0], forge.updates[0]])
        assert (store.height(), store.value(b"latest")) == (0, None)


DAMAGES = {
    "emptied": (lambda path: path.write_bytes(b""), "is damaged"),
    "two pages long": (lambda p: p.write_bytes(p.read_bytes()[: 2 * PAGE_BYTES]), "is damaged"),
    "a byte short": (lambda path: path.write_bytes(path.read_bytes()[:-1]), "is damaged"),
    "not SQLite": (lambda path: path.write_bytes(b"x" * 8192), "is damaged"),
    "last page zeroed": (
        lambda p: p.write_bytes(p.read_bytes()[:-PAGE_BYTES] + bytes(PAGE_BYTES)),
        "is damaged",
    ),
    "newer": (lambda path: edit(path, "PRAGMA user_version = 2"), "version 2.*upgrade"),
    "other genesis": (lambda path: edit(path, "UPDATE genesis SET hash = x'ab'"), "to genesis ab"),
}


@pytest.mark.parametrize("name", ["chain.db", "signing.db"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_bad_database_is_refused_with_the_way_out_and_left_untouched(home, name, damage):
    path, (harm, message) = home.path / name, DAMAGES[damage]
    harm(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"{name}.*{message}") as refusal:
        open_both(home)
    assert ";" in str(refusal.value)
    assert path.read_bytes() == before


def test_an_altered_signing_record_is_refused(home):
    edit(home.signing_file, "UPDATE signing SET record = ?", encode(SigningRecord(height=1)))
    with pytest.raises(InputError, match="checksum"):
        open_both(home)


@pytest.mark.parametrize("loss", ["missing", "rolled back"])
def test_without_its_latest_record_a_node_sits_out_the_open_height_across_restarts(home, loss):
    if loss == "missing":
        home.signing_file.unlink()
    else:
        edit(home.chain_file, "UPDATE blocks SET signed_height = height")
    assert [open_both(home)[1].height for _ in range(2)] == [14, 14]


def with_block(**changes):
    return lambda decided: replace(decided, block=replace(decided.block, **changes))


def with_first_standing(extra_weight=0, **changes):
    def change(state):
        first, *others = state.ledger.standings
        standings = (replace(first, weight=first.weight + extra_weight, **changes), *others)
        return replace(state, ledger=replace(state.ledger, standings=standings))

    return change


ALTERATIONS = {
    "a transaction": lambda h: rewrite(
        h, "blocks", "decided", Decided, 7, with_block(transactions=())
    ),
    "a signature": lambda h: rewrite(
        h, "blocks", "decided", Decided, 7, with_block(signature=bytes(64))
    ),
    "a proof": lambda h: rewrite(
        h, "blocks", "decided", Decided, 7, with_block(vrf_proof=bytes(80))
    ),
    "a commit": lambda h: rewrite(
        h, "blocks", "decided", Decided, 7, lambda d: replace(d, commit=d.commit[:2])
    ),
    "a weight": lambda h: rewrite(
        h, "states", "state", ChainState, 7, with_first_standing(extra_weight=1)
    ),
    "a proposer": lambda h: edit(h.chain_file, "UPDATE states SET proposer = 9 WHERE height >= 7"),
    "a lost block": lambda h: edit(h.chain_file, "DELETE FROM blocks WHERE height = 7"),
    "noise": lambda h: edit(h.chain_file, "UPDATE blocks SET decided = 'x' WHERE height = 7"),
    "a state": lambda h: edit(h.chain_file, "UPDATE states SET state = 'x' WHERE height = 7"),
    "a lost state": lambda h: edit(h.chain_file, "DELETE FROM states WHERE height = 7"),
    "a value": lambda h: edit(h.chain_file, "UPDATE app SET value = x'00' WHERE height = 7"),
    "a lost value": lambda h: edit(h.chain_file, "DELETE FROM app WHERE height = 7"),
    "the index": lambda h: edit(h.chain_file, "DELETE FROM transactions WHERE height = 7"),
}


@pytest.mark.parametrize("alteration", ALTERATIONS)
def test_verify_names_the_first_altered_height(home, alteration):
    progress = []
    assert verify(home, lambda *step: progress.append(step)) == 12
    assert progress[-1] == (12, 12)
    ALTERATIONS[alteration](home)
    with pytest.raises(Failure, match="altered at height 7:"):
        verify(home, lambda *_: None)


def test_verify_accepts_standings_that_another_release_worded_otherwise(home):
    rewrite(home, "states", "state", ChainState, 7, with_first_standing(label="a", note="b"))
    assert verify(home, lambda *_: None) == 12


def test_verify_decodes_no_state_that_is_stored_as_the_replay_yields_it(home, monkeypatch):
    rewrite(home, "states", "state", ChainState, 7, with_first_standing(note="other"))
    heights = set()

    def noting(data, kind):
        heights.add((state := decode_row(data, kind)).height)
        return state

    monkeypatch.setattr("node.verify.decode_row", noting)
    assert (verify(home, lambda *_: None), heights) == (12, {7})


def test_the_verify_command_ends_with_status_1(home):
    ALTERATIONS["a weight"](home)
    assert "height 7" in error_of("verify", "--home", home.path, status=1)


def test_the_deciding_round_is_that_of_the_stored_commit_and_not_the_blocks_own(tmp_path):
    forge = Forge()
    block = forge.block()
    forge.chain.commit(Decided(block, forge.precommits(block, [0, 1, 2], round=3)))
    store = ChainStore.open(tmp_path / "chain.db", forge.genesis)
    with closing(store.database):
        store.save(forge.chain.take_updates())
        assert (store.records(1, 1)[0].round, store.deciding_round(1)) == (0, 3)
