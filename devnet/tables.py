"""A CSV file as a spreadsheet may have saved it: any usual delimiter, and notes above it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED_FOR_HEADER = 30
_LINE = re.compile(r".+\n?|\n")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class LineError(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


def find_table(
    text: str, is_header: Callable[[Row, list[Row]], bool]
) -> tuple[Row, Iterator[Row]] | None:
    """The first row that looks like a header, and the rows below it.

    `is_header` gets a row, and a list of the one below it, if there is any.
    """
    for delimiter in _DELIMITERS:
        top = list(islice(_rows(text, delimiter), _ROWS_SEARCHED_FOR_HEADER))
        for position, row in enumerate(top):
            if is_header(row, top[position + 1 : position + 2]):
                rest = islice(_rows(text, delimiter), position + 1, None)
                return row, (each for each in rest if each.cells != row.cells)
    return None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = (line[0] for line in _LINE.finditer(text))  # StringIO takes four bytes a character
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell if cell.isalnum() and cell.isascii() else _tidy(cell) for cell in raw]
            if any(cells) and not cells[0].startswith("# "):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise LineError(reader.line_num, f"{error}; check its quotes") from None


def _tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())
