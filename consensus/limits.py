"""The sizes and rates that the protocol allows. docs/guarantees.md lists them for users."""

from typing import Final

KIB: Final = 1024
MIB: Final = 1024 * KIB

# These decide which blocks are valid, so a change needs a new protocol version.
MAX_VALIDATORS: Final = 256  # in a chain's life, since no number is used twice
MAX_NAME_LENGTH: Final = 80
MAX_TOTAL_POWER: Final = 2**60
MAX_TRANSACTION_BYTES: Final = 64 * KIB
MAX_BLOCK_TRANSACTIONS: Final = 8192
MAX_BLOCK_TRANSACTION_BYTES: Final = 2 * MIB
MAX_BLOCK_EVIDENCE: Final = 32
SETTLEMENT_HEIGHTS: Final = 4
MAX_BLOCK_PRECOMMITS: Final = SETTLEMENT_HEIGHTS * MAX_VALIDATORS
EVIDENCE_MAX_AGE_HEIGHTS: Final = 100  # and of a late approval
MAX_REPORTED_DELAY_MS: Final = 2**32 - 1
CHANGE_DELAY_HEIGHTS: Final = 2  # from the block that approves a change, until it is in force
MAX_CHANGE_LEAD_HEIGHTS: Final = 1000
MAX_OPEN_APPROVALS: Final = 8  # of one validator
APPROVAL_MAX_AGE_HEIGHTS: Final = 1_000_000

# A full block with all its votes and evidence takes under 2.5 MiB.
MAX_FRAME_BYTES: Final = 4 * MIB
MAX_BATCH_BLOCKS: Final = 100
MAX_BATCH_BYTES: Final = 3 * MIB
MAX_GOSSIP_BYTES: Final = 256 * KIB
MAX_GOSSIP_TRANSACTIONS: Final = 8000
MAX_HELD_BATCHES: Final = 1024
MAX_ANSWERS_PER_PEER_SECOND: Final = 50
BYTES_PER_ANSWER: Final = 512 * KIB

MAX_MEMPOOL_TRANSACTIONS: Final = 50_000
MAX_MEMPOOL_BYTES: Final = 32 * MIB
MAX_CLOCK_LEAD_MS: Final = 10_000
