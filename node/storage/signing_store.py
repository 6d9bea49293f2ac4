"""signing.db: the one record that keeps a validator from signing twice.

It is a file of its own, so that the chain can be wiped and fetched again without losing it.
"""

from pathlib import Path
from zlib import crc32

from consensus.codec import decode, encode
from consensus.errors import InputError, Rejected
from consensus.signing_record import SigningRecord
from node.logs import log
from node.storage.chain_store import ChainStore
from node.storage.database import Database, Format, create

FORMAT = Format(
    application_id=0x414D5331,  # "AMS1"
    version=1,
    schema="CREATE TABLE signing (record BLOB NOT NULL, checksum INTEGER NOT NULL);",
    recovery="move it aside and keep chain.db, and the node sits out one height to be safe",
)


class SigningStore:
    def __init__(self, path: Path, genesis_hash: bytes, chain: ChainStore | None) -> None:
        """`chain` is None if the home holds none: it is new, or its chain was wiped."""
        if not path.exists():
            first = encode(_sitting_out(chain, "is missing") if chain else SigningRecord())
            row = f"INSERT INTO signing VALUES (x'{first.hex()}', {crc32(first)});"
            create(path, FORMAT, genesis_hash, row)
        self.database = Database(path, FORMAT, genesis_hash)
        try:
            self.record = self._load()
        except BaseException:
            self.database.close()
            raise
        self.database.allow_writes()
        # SQLite takes a lost or damaged -wal file for a crash, and silently goes back in time.
        if chain and self.record.height < chain.signed_height():
            self.save(_sitting_out(chain, "is older than chain.db"))

    def save(self, record: SigningRecord) -> None:
        data = encode(record)
        with self.database.transaction() as sql:
            sql.execute("UPDATE signing SET record = ?, checksum = ?", (data, crc32(data)))
        self.record = record

    def _load(self) -> SigningRecord:
        with self.database.reading():
            rows = self.database.connection.execute("SELECT * FROM signing").fetchall()
            match rows:
                case [(bytes(data), checksum)] if crc32(data) == checksum:
                    return self._decode(data)
            raise Rejected("it holds no record with a matching checksum")

    def _decode(self, data: bytes) -> SigningRecord:
        try:
            return decode(data, SigningRecord)
        except Rejected as reason:
            raise InputError(
                f"{self.database.path} holds an intact record that this release cannot read "
                f"({reason}); leave the file in place, and run the release that wrote it"
            ) from None


def _sitting_out(chain: ChainStore, problem: str) -> SigningRecord:
    # A commit is stored before anything of the next height is signed, so that is the only
    # height at which the lost record can have held a vote that matters.
    open_height = chain.height() + 1
    log.warning("signing.db %s, so this node signs nothing at height %d", problem, open_height)
    return SigningRecord(height=open_height + 1)
