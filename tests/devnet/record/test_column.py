"""A compressed column reads as the array that it replaces."""

import pickle
from array import array
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from amends.experiments.encoding import decode, encode
from devnet.record.column import Column
from devnet.record.history import History

WIDTH = 7
CHANCE = Random(1)
VALUES = array("i", [CHANCE.choice([-1, 0, 10**9, 2**31 - 1, -(2**31)]) for _ in range(210_000)])
COLUMN = Column(WIDTH)
for first in range(0, len(VALUES), WIDTH):
    COLUMN.extend(VALUES[first : first + WIDTH].tolist())

CELLS = st.integers(-len(VALUES), len(VALUES) - 1) | st.integers(65_530, 65_540)
ENDS = st.none() | CELLS | st.just(10**6)


@given(CELLS, ENDS, ENDS, st.sampled_from([None, WIDTH, 70_000, -1, -WIDTH]))
def test_cells_and_slices_are_those_of_an_array(cell, start, stop, step):
    assert COLUMN[cell] == VALUES[cell]
    assert COLUMN[start:stop:step] == VALUES[start:stop:step]


def test_it_ends_where_the_array_does():
    assert list(COLUMN) == VALUES.tolist()
    with pytest.raises(IndexError):
        COLUMN[len(VALUES)]


def test_a_wider_copy_has_every_row_with_the_filler_at_its_end():
    wider = COLUMN.widened(-5)
    assert wider[WIDTH :: WIDTH + 1].tolist() == [-5] * (len(VALUES) // WIDTH)
    assert all(wider[each :: WIDTH + 1] == VALUES[each::WIDTH] for each in range(WIDTH))


def test_figures_that_drift_take_a_small_part_of_their_bytes():
    column = Column(100)
    for height in range(10_000):
        column.extend([10**9 - height * validator for validator in range(100)])
    assert len(pickle.dumps(column)) < 4 * len(column) / 10


def test_it_survives_the_journal():
    history = History([f"node{index}" for index in range(WIDTH)])
    history.weights = COLUMN
    assert decode(encode(history), History).weights[:] == VALUES


def test_one_thread_reads_while_another_extends():
    column, rows = Column(100), 8000

    def fill():
        for height in range(rows):
            column.extend([height] * 100)

    with ThreadPoolExecutor(1) as pool:
        filling = pool.submit(fill)
        while not filling.done():
            height = len(column) // 100
            recent = range(max(height - 700, 0), height)
            assert column[100 * recent.start : 100 * height : 100].tolist() == [*recent]
    assert len(column) == 100 * rows
