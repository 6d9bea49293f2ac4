"""Read one log, in long form (a row for each outcome) or wide (a row for each round)."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from amends.scoring.logs.cells import NO_OUTCOME, RoundReader, as_outcome, is_outcome, outcome_error
from amends.scoring.logs.header import (
    ROUND_TITLES,
    column_of,
    find_header,
    is_picked,
    names_no_validator,
    round_column,
)
from amends.scoring.logs.pieces import Piece
from amends.scoring.tracks import Warn, check_size
from consensus.errors import InputError
from devnet.tables import LineError, Row

_LINES_PER_REPORT = 1024
_MOST_TITLES_LISTED = 4


@dataclass
class UptimeLog:
    text: str
    source: str
    patterns: Sequence[str]  # they pick validators; none means all
    warn: Warn
    progress: Callable[[float], None] = lambda share: None

    def pieces(self) -> list[Piece]:
        try:
            header, rows = find_header(self.text, self.source)
            check_size(len(header.cells) - 1, 0, self.source)
            if not (top := list(islice(rows, 3))):
                raise InputError(f"{self.source} has a header and no outcomes; add rows below it")
            rows = self._reported(chain(top, rows))
            if {"validator", "outcome"}.isdisjoint(map(str.casefold, header.cells)):
                return self._wide_form(header, rows, round_column(header, top))
            return self._long_form(header, rows)
        except LineError as error:
            raise InputError(f"{self.source}, {error}") from None

    def _reported(self, rows: Iterator[Row]) -> Iterator[Row]:
        lines = self.text.count("\n") + 1
        for row in rows:
            if row.line % _LINES_PER_REPORT == 0:
                self.progress(row.line / lines)
            yield row

    def _long_form(self, header: Row, rows: Iterator[Row]) -> list[Piece]:
        round_at = _required(header, "round", round_column(header))
        name_at, outcome_at = (
            _required(header, title, column_of(header, (title,)))
            for title in ("validator", "outcome")
        )
        reader = RoundReader(round_at)
        by_name: dict[str, tuple[array[int], array[int], bytearray] | None] = {}
        for row in rows:
            if (name := row.cell(name_at)) not in by_name:
                if not name:
                    raise LineError(row.line, "the validator is blank; name it, or delete the row")
                check_size(len(by_name) + 1, 0, self.source)
                is_wanted = is_picked(name, self.patterns)
                by_name[name] = (array("I"), array("q"), bytearray()) if is_wanted else None
            if own := by_name[name]:
                lines, rounds, outcomes = own
                lines.append(row.line)
                rounds.append(reader.read(row))
                outcomes.append(as_outcome(row.cell(outcome_at)))
                if outcomes[-1] == NO_OUTCOME:
                    raise outcome_error(row, outcome_at, name)
        pieces = [Piece(name, self.source, *own) for name, own in by_name.items() if own]
        if not pieces:
            raise self._none_picked(list(by_name))
        reader.check_digits(chain.from_iterable(piece.rounds for piece in pieces))
        return pieces

    def _wide_form(self, header: Row, rows: Iterator[Row], round_at: int | None) -> list[Piece]:
        titled = [at for at, title in enumerate(header.cells) if title and at != round_at]
        if not (picked := [at for at in titled if is_picked(header.cells[at], self.patterns)]):
            raise self._none_picked([header.cells[at] for at in titled])
        reader = None if round_at is None else RoundReader(round_at)
        lines, rounds, table = array("I"), array("q"), bytearray()
        width = len(header.cells)
        untitled = [at for at, title in enumerate(header.cells) if at > 0 and not title]
        for row in rows:
            if not self.patterns:
                _check_untitled(row, chain(untitled, range(width, len(row.cells))))
            lines.append(row.line)
            if reader:
                rounds.append(reader.read(row))
            cells = row.cells + [""] * (width - len(row.cells))
            table.extend([as_outcome(cells[at]) for at in picked])
            if len(table) > len(self.text):  # only rows that are cut short can bring this about
                check_size(0, len(table), self.source)
        if reader:
            reader.check_digits(rounds)
        columns = {at: table[start :: len(picked)] for start, at in enumerate(picked)}
        kept = self._validators_among(columns, header, round_at)
        self._check_columns(header, {at: columns[at] for at in kept})
        numbers = rounds if reader else range(1, len(lines) + 1)
        return [Piece(header.cells[at], self.source, lines, numbers, columns[at]) for at in kept]

    def _validators_among(
        self, columns: dict[int, bytearray], header: Row, round_at: int | None
    ) -> list[int]:
        empty = {at for at, own in columns.items() if 0 not in own and 1 not in own}
        if not (kept := [at for at in columns if at not in empty]):
            raise InputError(
                f"{self.source} has no outcome in {_listed(header, empty)}; "
                "write 1/0, true/false, yes/no or signed/missed"
            )
        if empty:
            self.warn(f"{self.source}: skipped {_listed(header, empty)}, with no outcome")
        doubtful = {at for at in kept if names_no_validator(header.cells[at])}
        if self.patterns or len(doubtful) in (0, len(kept)):
            return kept
        # A plain log of outcomes alone is taken at its word, whatever its validators are called.
        is_plain = round_at is None or header.cells[round_at].casefold() in ROUND_TITLES
        is_plain = is_plain and not any(NO_OUTCOME in own for own in columns.values())
        self.warn(
            f"{self.source}: {'scored' if is_plain else 'skipped'} {_listed(header, doubtful)}, "
            "whose title suggests no validator; --columns PATTERN picks the validators"
        )
        return [at for at in kept if is_plain or at not in doubtful]

    def _check_columns(self, header: Row, columns: dict[int, bytearray]) -> None:
        seen: dict[str, int] = {}
        for at in columns:
            if seen.setdefault(title := header.cells[at].casefold(), at) != at:
                raise LineError(header.line, f"two columns are {title}; keep one")
        flaws = [(own.index(NO_OUTCOME), at) for at, own in columns.items() if NO_OUTCOME in own]
        if flaws:
            position, at = min(flaws)
            _, rows = find_header(self.text, self.source)  # again, since no cell was kept
            row = next(islice(rows, position, None))
            raise outcome_error(row, at, header.cells[at], ", or leave it out with --columns")

    def _none_picked(self, names: Sequence[str]) -> InputError:
        return InputError(
            f"no validator of {self.source} fits --columns {' or '.join(self.patterns)!r}; "
            f"it has {_first_few(names)}, and * stands for any text"
        )


def _required(header: Row, title: str, column: int | None) -> int:
    if column is None:
        raise LineError(header.line, f"no column is {title}; use round,validator,outcome")
    return column


def _check_untitled(row: Row, columns: Iterator[int]) -> None:
    for at in columns:
        if is_outcome(row.cell(at)):
            raise LineError(row.line, f"column {at + 1} has no title; name its validator")


def _listed(header: Row, columns: set[int]) -> str:
    titles = _first_few([header.cells[at] for at in sorted(columns)])
    return f"the column{'s' * (len(columns) > 1)} {titles}"


def _first_few(names: Sequence[str]) -> str:
    more = len(names) - _MOST_TITLES_LISTED
    listed = ", ".join(name[:40] for name in names[:_MOST_TITLES_LISTED])
    return listed + (f" and {more:,} more" if more > 0 else "")
