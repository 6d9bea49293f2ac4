"""Join what the files say of each validator into one track, with no gap and no round twice."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy

from amends.scoring.tracks import Track
from consensus.errors import InputError


class Piece(NamedTuple):
    """One validator's outcomes in one file, in the order of its rows."""

    name: str
    source: str
    lines: Sequence[int]
    rounds: Sequence[int]
    outcomes: bytes | bytearray


def joined(pieces: Iterable[Piece]) -> list[Track]:
    by_name: dict[str, list[Piece]] = {}
    for piece in pieces:
        by_name.setdefault(piece.name.casefold(), []).append(piece)
    return [_track(own) for own in by_name.values()]


def _track(pieces: Sequence[Piece]) -> Track:
    first = pieces[0]
    if len(pieces) == 1 and isinstance(first.rounds, range):
        return Track(first.name, first.rounds, bytes(first.outcomes))
    rounds = numpy.concatenate([_as_array(piece.rounds) for piece in pieces])
    order = rounds.argsort(kind="stable")
    rounds = rounds[order]
    if (is_flawed := numpy.diff(rounds) != 1).any():
        at = is_flawed.argmax()
        raise _flaw(_locate(pieces, order[at]), _locate(pieces, order[at + 1]))
    outcomes = numpy.frombuffer(b"".join(piece.outcomes for piece in pieces), numpy.uint8)
    earliest, _ = _locate(pieces, order[0])
    return Track(earliest.name, range(rounds[0], rounds[-1] + 1), outcomes[order].tobytes())


def _as_array(rounds: Sequence[int]) -> numpy.ndarray:
    if isinstance(rounds, range):
        return numpy.arange(rounds.start, rounds.stop)
    return numpy.asarray(rounds)


def _locate(pieces: Sequence[Piece], position: int) -> tuple[Piece, int]:
    """From a position in all the pieces to one of them, and a position in it."""
    for piece in pieces:
        if position < len(piece.rounds):
            break
        position -= len(piece.rounds)
    return piece, position


def _flaw(earlier: tuple[Piece, int], later: tuple[Piece, int]) -> InputError:
    (before, before_at), (piece, at) = earlier, later
    round = before.rounds[before_at]
    if piece.rounds[at] > round:
        problem = f"a gap: round {round + 1} is missing; add it"
    elif before.source == piece.source:
        problem = f"a duplicate of round {round} (line {before.lines[before_at]}); delete one"
    else:
        problem = (
            f"a duplicate of round {round} ({before.source}, line {before.lines[before_at]}); "
            "delete one, or number the rounds through all the files"
        )
    return InputError(f"{piece.source}, line {piece.lines[at]}: {piece.name} has {problem}")
