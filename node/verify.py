"""Replay a stored chain from genesis, and compare all that the replay yields with the file."""

import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from consensus.chain.chain import Chain, ChainUpdate
from consensus.chain.roster import Roster
from consensus.chain.state import ChainState
from consensus.chain.validation import check_commit
from consensus.chain.verifier import Verifier
from consensus.codec import encode
from consensus.errors import InputError, Rejected
from node.applications import load_application
from node.errors import Failure
from node.home import Home
from node.storage.chain_store import FORMAT, ChainStore, decode_row
from node.storage.database import Damaged

# For each table, which rows to compare and what a difference means.
_TABLES = {
    "states": (
        # Decoding is slow, so rows that agree to the byte are left out first.
        "SELECT height, proposer, round, transactions, without_wording(state) FROM {}.states "
        "WHERE height NOT IN (SELECT height FROM main.states NATURAL JOIN replay.states)",
        "the stored state, with its weights, is not what the blocks lead to",
    ),
    "transactions": (
        "SELECT * FROM {}.transactions",
        "the index of transactions is not what the blocks hold",
    ),
    "app": ("SELECT * FROM {}.app", "the application's state is not what the transactions lead to"),
}


class Approved(NamedTuple):
    """A change of the validators."""

    name: str
    power: int
    former_power: int
    height: int  # the first with the new power, which may be yet to come


def verify(
    home: Home,
    on_progress: Callable[[int, int], None],
    on_change: Callable[[Approved], None] = lambda _: None,
) -> int:
    """Returns the number of blocks, or raises `Failure` with the first altered height."""
    genesis = home.genesis()
    genesis.check_policy()
    if not home.chain_file.exists():
        raise InputError(f"{home.path} holds no chain yet; run its node first")
    stored = ChainStore(home.chain_file, genesis)
    with closing(stored.database), tempfile.TemporaryDirectory() as scratch:
        replica = ChainStore.open(Path(scratch, "replay.db"), genesis)
        with closing(replica.database):
            replica.database.connection.execute("PRAGMA synchronous = OFF")
            sql = stored.database.connection
            with stored.database.reading():
                sql.execute("ATTACH ? AS replay", (str(replica.database.path),))
                sql.execute("BEGIN")  # one snapshot, even while the node runs
            last = stored.height()
            chain = Chain(genesis, load_application(genesis.app), replica, Verifier(genesis))
            findings = []
            for height in range(1, last + 1):
                roster = chain.roster
                try:
                    replica.save(_replay(chain, stored, height))
                except Rejected as reason:
                    findings.append((height, f"the block is invalid: {reason}"))
                    break
                except Damaged:
                    findings.append((height, "the block is missing or unreadable"))
                    break
                for change in _approved_between(roster, chain.roster):
                    on_change(change)
                on_progress(height, last)
            with stored.database.reading():
                findings += _differences(sql, chain.state.height, is_complete=not findings)
    if findings:
        height, problem = min(findings)
        if own_code := [name for name in (genesis.policy, genesis.app) if ":" in name]:
            raise Failure(
                f"{home.chain_file} differs from its replay at height {height}: {problem}; either "
                f"{' or '.join(own_code)} has changed or is not deterministic, or the file was "
                f"altered, in which case {FORMAT.recovery}"
            )
        raise Failure(
            f"{home.chain_file} was altered at height {height}: {problem}; {FORMAT.recovery}"
        )
    return last


def _replay(chain: Chain, stored: ChainStore, height: int) -> list[ChainUpdate]:
    decided = stored.decided(height)
    chain.check(decided.block)
    check_commit(decided, chain.roster, chain.verifier)
    chain.commit(decided)
    return chain.take_updates()


def _approved_between(before: Roster, after: Roster) -> Iterator[Approved]:
    if count := after.membership.approved_changes - before.membership.approved_changes:
        powers = dict(enumerate(before.upcoming.each))
        for step in after.membership.steps[-count:]:
            name, former_power = after.names[step.validator], powers.get(step.validator, 0)
            powers[step.validator] = step.power
            yield Approved(name, step.power, former_power, step.height)


def _differences(
    sql: sqlite3.Connection, replayed: int, is_complete: bool
) -> list[tuple[int, str]]:
    """Each row bears the height that wrote it, so the least differing row names the height."""
    sql.create_function("without_wording", 1, _without_wording)
    findings = []
    for table, (rows, problem) in _TABLES.items():
        # Later blocks overwrite keys, so a replay that broke off cannot judge missing ones.
        pairs = [("main", "replay")] + [("replay", "main")] * (is_complete or table != "app")
        for one, other in pairs:
            (height,) = sql.execute(
                f"SELECT min(CAST(height AS INTEGER)) FROM "
                f"({rows.format(one)} EXCEPT {rows.format(other)})"
            ).fetchone()
            if height is not None and (is_complete or height <= replayed):
                findings.append((height, problem))
    return findings


def _without_wording(stored: bytes) -> bytes | None:
    """A later release, or version of a policy, may word the same standings otherwise."""
    try:
        state = decode_row(stored, ChainState)
    except (Rejected, UnicodeDecodeError):
        return None
    standings = tuple(replace(each, label="", note="") for each in state.ledger.standings)
    return encode(replace(state, ledger=replace(state.ledger, standings=standings)))
