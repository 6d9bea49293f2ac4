"""A CSV of validators: which columns mean what, and what their rows hold."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import islice

from consensus.errors import InputError
from devnet.scenario.figures import Cell, Figure, is_blank, read_figures
from devnet.scenario.listings import Listing
from devnet.scenario.members import check_region
from devnet.tables import LineError, Row, find_table

MAX_TABLE_ROWS = 100_000

# Of several that a table has, the first here counts.
_MONIKERS = ("name", "moniker", "validator name", "node name", "validator", "node", "operator")
_ADDRESSES = (
    *("address", "validator address", "operator address", "consensus address", "pool address"),
    *("uuid", "identity", "public key", "pub key", "pubkey", "validator id", "node id", "id"),
)
_REGIONS = ("region", "aws region", "cloud region", "region code")
# Of these, the first group that a table has counts. Two of one group may mean different things.
_STAKES = (
    ("power", "voting power"),
    (
        *("stake", "stake weight", "weight", "tokens", "total stake", "active stake"),
        *("activated stake", "staked", "bonded", "bonded tokens", "stake amount", "amount"),
    ),
    ("power %", "voting power %", "stake %", "weight %", "share %", "share"),
)
_ANY_STAKE = tuple(heading for group in _STAKES for heading in group)
_KNOWN = {*_MONIKERS, *_ADDRESSES, *_REGIONS, *_ANY_STAKE}
_SUMS = {"total", "totals", "sum", "grand total"}


def read_stake_table(text: str, source: str, warn: Callable[[str], None]) -> list[Listing]:
    try:
        table = find_table(text, _has_stake) or find_table(text, _is_all_known)
        if table is None:
            raise InputError(
                f"{source} is not JSON, and has no header with a column of stake; "
                "start it with a line such as name,power,region"
            )
        header, rows = table
        top = list(islice(rows, MAX_TABLE_ROWS))
        if beyond := next(rows, None):
            raise LineError(beyond.line, f"over {MAX_TABLE_ROWS:,} rows; keep the largest stakes")
        return _listings(header, top, lambda warning: warn(f"{source}: {warning}"))
    except LineError as error:
        raise InputError(f"{source}, {error}") from None


def _heading(cell: str) -> str:
    """Voting_Power, votingPower and Voting power (ATOM) are one."""
    bare = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", cell[:100])
    words = re.findall(r"[^\s_%-]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", bare).casefold())
    return " ".join(words) + (" %" if "%" in cell else "")


def _columns(header: Row, headings: Sequence[str]) -> list[int]:
    found = list(map(_heading, header.cells))
    columns = [column for column, heading in enumerate(found) if heading in headings]
    return sorted(columns, key=lambda column: headings.index(found[column]))


def _has_stake(row: Row, _: list[Row]) -> bool:
    return bool(_columns(row, _ANY_STAKE) and _columns(row, _MONIKERS + _ADDRESSES))


def _is_all_known(row: Row, below: list[Row]) -> bool:
    """With no names they are numbered, and with no stake they are equal."""
    fits = all(not any(each.cells[len(row.cells) :]) for each in below)
    return fits and all(_heading(cell) in _KNOWN for cell in row.cells if cell)


def _listings(header: Row, rows: list[Row], warn: Callable[[str], None]) -> list[Listing]:
    monikers, addresses, regions = (
        _texts(header, rows, headings) for headings in (_MONIKERS, _ADDRESSES, _REGIONS)
    )
    _check_rows(header, rows, addresses, regions)
    stakes = _stakes(header, rows, warn)
    listings = list(map(Listing, monikers, addresses, stakes, [each or None for each in regions]))
    if (index := _row_of_total(listings)) is not None:
        warn(f"left out line {rows[index].line}, which is the total")
        del listings[index]
    return listings


def _check_rows(header: Row, rows: list[Row], addresses: list[str], regions: list[str]) -> None:
    width = max(column for column, cell in enumerate(header.cells, start=1) if cell)
    lines: dict[str, int] = {}
    for row, address, region in zip(rows, addresses, regions, strict=True):
        if any(row.cells[width:]):
            raise LineError(
                row.line,
                f"more cells than the header's {width}; put quotes round any that holds a comma",
            )
        if not is_blank(address) and lines.setdefault(address, row.line) != row.line:
            raise LineError(
                row.line,
                f"{address!r:.70} is also on line {lines[address]}; give each validator one row",
            )
        try:
            if region:
                check_region(region)
        except InputError as error:
            raise LineError(row.line, str(error)) from None


def _texts(header: Row, rows: Sequence[Row], headings: Sequence[str]) -> list[str]:
    columns = _columns(header, headings)
    return [row.cell(columns[0]) if columns else "" for row in rows]


def _stakes(header: Row, rows: Sequence[Row], warn: Callable[[str], None]) -> list[Decimal]:
    columns = next(filter(None, (_columns(header, group) for group in _STAKES)), [])
    if not columns:
        warn("no column gives stake, so each validator has a power of 1")
        return [Decimal(1)] * len(rows)
    column, *rivals = columns
    for rival in rivals:
        if any(row.cell(rival) != row.cell(column) for row in rows):
            raise LineError(
                header.line,
                f"both {header.cell(column)!r:.60} and {header.cell(rival)!r:.60} may be the "
                "stake; call the one that counts power, and the other something else",
            )
    cells = [Cell(row.line, row.cell(column)) for row in rows]
    figures = read_figures(cells)
    _require_one_unit(cells, figures)
    if cut := [cell for cell, figure in zip(cells, figures, strict=True) if figure.is_cut]:
        warn(
            f"{len(cut)} of the stakes may have lost digits, as {cut[0].text} on line "
            f"{cut[0].line}; for exact powers, keep that column as text in a spreadsheet"
        )
    return [figure.value for figure in figures]


def _require_one_unit(cells: Sequence[Cell], figures: Sequence[Figure]) -> None:
    staked = [pair for pair in zip(cells, figures, strict=True) if pair[1].value]
    for cell, figure in staked:
        first_cell, first = staked[0]
        if figure.unit != first.unit:
            raise LineError(
                cell.line,
                f"{cell.text!r} has another unit than {first_cell.text!r}; use one for all",
            )


def _row_of_total(listings: Sequence[Listing]) -> int | None:
    """It is called so, or it alone has no name, and it holds about as much as all the rest."""
    index = max(range(len(listings)), key=lambda each: listings[each].stake, default=None)
    if index is None:
        return None
    largest, others = listings[index], [*listings[:index], *listings[index + 1 :]]
    rest = sum(each.stake for each in others)
    if largest.label.casefold().rstrip(":") in _SUMS:
        is_total = 100 * largest.stake >= 99 * rest  # the figures may be rounded
    else:
        is_total = not largest.label and all(e.label for e in others) and largest.stake == rest
    return index if is_total and rest else None
