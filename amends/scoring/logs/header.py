"""Find a log's header, and tell what each of its columns holds."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

from amends.scoring.logs.cells import is_outcome
from consensus.errors import InputError
from devnet.tables import LineError, Row, find_table

ROUND_TITLES = ("round", "height")
# Each could also be a validator's name, so these count only where the plain titles are absent.
_OTHER_ROUND_TITLE = re.compile(
    r"(block|blk|slot|round|height|epoch)[ _.-]?(height|number|num|no\.?|nr|#)?"
)
_TITLE_OF_NO_VALIDATOR = re.compile(
    r"(stake|(voting[ _]?)?power|weight)([ _.-]?\d+)?|missed([ _]?(blocks|votes|count))?"
    r"|total|sum|count|remarks?|notes?|comments?"
)


def find_header(text: str, source: str) -> tuple[Row, Iterator[Row]]:
    """The header, and the rows below it. The surest signs are tried first."""
    for is_header in (_names_round, _tops_outcomes, _names_round_otherwise, _tops_some_outcomes):
        if table := find_table(text, is_header):
            return table
    raise InputError(
        f"{source} has no header; start it with round,validator,outcome, "
        "or with round and a column for each validator"
    )


def column_of(header: Row, titles: tuple[str, ...]) -> int | None:
    found = [at for at, cell in enumerate(header.cells) if cell.casefold() in titles]
    if len(found) > 1:
        raise LineError(header.line, f"two columns are {' or '.join(titles)}; keep one")
    return found[0] if found else None


def round_column(header: Row, top: Sequence[Row] = ()) -> int | None:
    """The first few rows of a wide log, in `top`, tell a validator called slot from the round."""
    if (found := column_of(header, ROUND_TITLES)) is not None:
        return found
    fitting = [
        at
        for at, title in enumerate(header.cells)
        if _OTHER_ROUND_TITLE.fullmatch(title.casefold())
        and not _are_outcomes([row.cell(at) for row in top])
    ]
    return min(fitting, key=lambda at: _coarseness(header.cells[at]), default=None)


def names_no_validator(title: str) -> bool:
    """Whether exports put such a column beside the votes. Its values may happen to be 1 or 0."""
    return _TITLE_OF_NO_VALIDATOR.fullmatch(title.casefold()) is not None


def is_picked(name: str, patterns: Sequence[str]) -> bool:
    name = name.casefold()
    return not patterns or any(
        name == pattern or fnmatchcase(name, pattern) for pattern in map(str.casefold, patterns)
    )


def _coarseness(title: str) -> tuple[bool, bool]:
    """An export may have an epoch and a slot beside the block, which is the one that counts up."""
    title = title.casefold()
    return title.startswith(("epoch", "round")), title.startswith("slot")


def _are_outcomes(cells: Sequence[str]) -> bool:
    """Rounds may start with 0 and 1, but they rise."""
    return all(map(is_outcome, cells)) and cells not in ([], ["1"], ["0", "1"])


def _names_round(row: Row, below: list[Row]) -> bool:
    titles = [cell.casefold() for cell in row.cells if cell]
    return len(titles) > 1 and any(title in ROUND_TITLES for title in titles)


def _names_round_otherwise(row: Row, below: list[Row]) -> bool:
    titles = [cell.casefold() for cell in row.cells if cell]
    return len(titles) > 1 and any(map(_OTHER_ROUND_TITLE.fullmatch, titles))


def _tops_outcomes(row: Row, below: list[Row]) -> bool:
    """A wide log may leave the round out, and then has one row for each round."""
    if not below or any(map(is_outcome, row.cells)):
        return False
    return all(is_outcome(cell) for cell in below[0].cells if cell)


def _tops_some_outcomes(row: Row, below: list[Row]) -> bool:
    titles = [cell for cell in row.cells if cell]
    if not below or len(titles) < 2 or any(is_outcome(cell) or cell.isdecimal() for cell in titles):
        return False
    return any(map(is_outcome, below[0].cells)) and len(titles) >= sum(map(bool, below[0].cells))
