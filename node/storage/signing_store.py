"""signing.db: the one record that keeps a validator from signing twice.

It is a file of its own, so that the chain can be wiped and fetched again without losing it.
"""

from pathlib import Path
from zlib import crc32

from consensus.codec import decode, encode
from consensus.errors import Rejected
from consensus.voting.signer import SigningRecord
from node.logs import log
from node.storage.database import Database, Format, create

FORMAT = Format(
    application_id=0x414D5331,  # "AMS1"
    version=1,
    schema="CREATE TABLE signing (record BLOB NOT NULL, checksum INTEGER NOT NULL);",
    recovery="move it aside and keep chain.db, and the node sits out one height to be safe",
)


class SigningStore:
    def __init__(self, path: Path, genesis_hash: bytes, chain_height: int | None) -> None:
        """`chain_height` is None if the home holds no chain, and so has never run."""
        if not path.exists():
            first = encode(_first_record(chain_height))
            row = f"INSERT INTO signing VALUES (x'{first.hex()}', {crc32(first)});"
            create(path, FORMAT, genesis_hash, row)
        self.database = Database(path, FORMAT, genesis_hash)
        try:
            self.initial_record = self._load()
        except BaseException:
            self.database.close()
            raise
        self.database.allow_writes()

    def save(self, record: SigningRecord) -> None:
        data = encode(record)
        with self.database.transaction() as sql:
            sql.execute("UPDATE signing SET record = ?, checksum = ?", (data, crc32(data)))

    def _load(self) -> SigningRecord:
        with self.database.reading():
            rows = self.database.connection.execute("SELECT * FROM signing").fetchall()
            match rows:
                case [(bytes(data), checksum)] if crc32(data) == checksum:
                    return decode(data, SigningRecord)
            raise Rejected("its checksum is wrong")


def _first_record(chain_height: int | None) -> SigningRecord:
    if chain_height is None:
        return SigningRecord()
    # A commit is stored before anything of the next height is signed, so that is the only
    # height at which the lost record can have held a vote that matters.
    log.warning("signing.db is missing, so this node signs nothing at height %d", chain_height + 1)
    return SigningRecord(height=chain_height + 2)
