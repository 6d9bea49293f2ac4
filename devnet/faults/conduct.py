"""What an adversary may ask for and answer. Anything else ends the run, with what it did."""

from collections.abc import Collection, Sequence
from numbers import Integral, Real

from consensus.chain.block import Block
from consensus.chain.messages import Proposal, Signed, Vote
from consensus.codec import decode, encode
from consensus.errors import Rejected
from consensus.gossip.frames import EvidenceFrame, Frame, ProposalFrame, VotesFrame, decode_frame

MAX_DELAY_MS = 24 * 3_600_000
MAX_OFFSET_MS = 1000 * 3_600_000
# Virtual time stands still while an adversary acts, so without these a loop would never end.
MOST_IN_A_MILLISECOND = {"timers": 10_000, "frames": 200_000, "hang-ups": 10_000}
MAX_TIMERS = 100_000
_LATEST_TIME_MS = 2**53


class Misconduct(Exception):
    """The message follows the adversary's name, as in "tried to ..."."""


def overreach(verb: str, validator: int, names: Sequence[str]) -> Misconduct:
    name = names[as_validator(validator, names)]
    return Misconduct(f"tried to {verb} for {name}, which it does not control")


def as_validator(value: object, names: Sequence[str]) -> int:
    if not isinstance(value, (int, Integral)) or not 0 <= int(value) < len(names):
        raise Misconduct(f"named the validator {value!r}; they are numbered 0 to {len(names) - 1}")
    return int(value)


def as_delay_ms(value: object) -> int:
    """A moment that has passed means at once."""
    if type(value) is bool or not isinstance(value, (int, Real)) or not value <= MAX_DELAY_MS:
        raise Misconduct(f"gave {value!r:.60} for a delay, which is up to {MAX_DELAY_MS:,} (in ms)")
    return 0 if value < 0 else round(float(value))


def as_time_ms(value: object, parent_time_ms: int) -> int:
    """No block may be older than its parent, so a time that is too early means the earliest."""
    if type(value) is bool or not isinstance(value, (int, Real)) or not value <= _LATEST_TIME_MS:
        raise Misconduct(f"gave {value!r:.60} for a block's time, which is in ms since 1970")
    return parent_time_ms + 1 if value < parent_time_ms + 1 else round(float(value))


def as_offset_ms(value: object) -> int:
    if not isinstance(value, (int, Real)) or not abs(float(value)) <= MAX_OFFSET_MS:
        raise Misconduct(
            f"is {value!r:.60}, and no number of ms up to {MAX_OFFSET_MS:,} either way"
        )
    return round(float(value))


def as_block_hash(value: object) -> bytes:
    if not isinstance(value, bytes) or len(value) != 32:
        raise Misconduct(f"gave {value!r:.60} to vote for, which is no block's hash, NIL or SKIP")
    return value


def as_block(value: object, original: Block, names: Sequence[str]) -> Block:
    if not isinstance(value, Block):
        raise Misconduct(f"gave {value!r:.60} to propose, which is no Block")
    try:
        block = decode(encode(value), Block)
        decode_frame(encode(ProposalFrame(block.first_proposal, block, ())))
    except (Rejected, TypeError, OverflowError) as reason:
        raise Misconduct(f"gave a block that no frame can carry ({reason})") from None
    if block.proposer != original.proposer:
        raise overreach("propose", block.proposer, names)
    if block.height != original.height:
        raise Misconduct("changed the block's height")
    return block


def check_signer(message: object, own: int, team: Collection[int], names: Sequence[str]) -> None:
    if not isinstance(message, (Vote, Proposal)):
        raise Misconduct(f"tried to sign {message!r:.60}, which is no Vote, Proposal or Block")
    if message.validator not in team:
        raise overreach("sign", message.validator, names)
    if message.validator != own:
        raise Misconduct(f"tried to sign for {names[message.validator]} with the key of another")


def messages_in(frame: object) -> Sequence[Signed]:
    match frame:
        case VotesFrame():
            return frame.votes
        case ProposalFrame():
            return (frame.proposal, *frame.prevotes)
        case EvidenceFrame():
            return frame.evidence.first, frame.evidence.second
    if not isinstance(frame, Frame):
        raise Misconduct(f"tried to send {frame!r:.60}, which is no frame")
    return ()
