"""Statements on many rows at once, which cost half as much as one statement a row."""

import sqlite3
from collections.abc import Sequence
from functools import cache
from typing import Any

# A power of two. Old builds of SQLite take only 999 parameters.
_MAX_ROWS = 256


def execute_in_bulk(
    sql: sqlite3.Connection,
    statement: str,
    cells: Sequence[bytes | None],
    *parameters: object,
    columns: int = 1,
) -> list[Any]:
    """Run a statement in which `{rows}` is a table of the cells, and follows all other `?`."""
    results: list[Any] = []
    start, rows = 0, _MAX_ROWS
    while start < len(cells):
        # Halving keeps the different statements few, so that all of them stay compiled.
        while rows * columns > len(cells) - start:
            rows //= 2
        # sqlite3 looks for an adapter for each `bytes`, and for no `bytearray`.
        batch = [cell and bytearray(cell) for cell in cells[start : start + rows * columns]]
        results += sql.execute(_with_rows(statement, rows, columns), (*parameters, *batch))
        start += len(batch)
    return results


@cache
def _with_rows(statement: str, rows: int, columns: int) -> str:
    row = f"({','.join('?' * columns)})"
    return statement.format(rows=f"(VALUES {','.join([row] * rows)})")
