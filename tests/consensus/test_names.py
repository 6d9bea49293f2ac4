import pytest
from hypothesis import given
from hypothesis import strategies as st

from consensus.errors import InputError
from consensus.names import full_name, short_names

ADDRESSES = ["0xae139f" + "d" * 54 + "2a13", "0xae139f" + "e" * 54 + "30d6", "0x8be2" + "b" * 60]
NAMES = ["node10", *ADDRESSES]


def test_only_long_names_are_shortened():
    assert short_names(NAMES) == ["node10", "0xae139f…2a13", "0xae139f…30d6", "0x8be2bb…bbbb"]


@given(st.lists(st.text("ab.", max_size=16), unique=True, max_size=12), st.integers(0, 30))
def test_each_short_name_leads_back_to_its_own(middles, margin):
    names = ["v" * (margin + 1) + middle + "w" * margin for middle in middles]
    assert [full_name(short, names) for short in short_names(names)] == names


@pytest.mark.parametrize("given", ["0x8b", "0x8be2bb...bbbb", "0x8be2…", ADDRESSES[2]])
def test_a_long_name_can_be_given_in_part(given):
    assert full_name(given, NAMES) == ADDRESSES[2]


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ("0xae", "fits 2 names"),
        ("node1", "did you mean node10"),
        ("0x8", "no node"),
        ("", "no node"),
    ],
)
def test_what_could_mean_another_is_refused(given, problem):
    with pytest.raises(InputError, match=problem):
        full_name(given, NAMES)
