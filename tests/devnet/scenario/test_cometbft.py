import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devnet.scenario.cometbft import answers, validator_sets
from tests.devnet.scenario.samples import enveloped, page, refusal

ONE, TWO = json.dumps(enveloped({"n": 1}), indent=1), json.dumps({"n": 2})
STAKES = [("C", 9), ("A", 5), ("B", 5), ("E", 5), ("D", 1)]


def sets_of(*pages):
    return validator_sets(answers(json.dumps(pages), "f"))


@pytest.mark.parametrize(
    "text",
    [f"[{ONE}, {TWO}]", f"{ONE}\n\n{TWO}\n", ONE + TWO, f"[{ONE}][{TWO}]", f"{ONE}\ufeff{TWO}"],
)
def test_answers_lose_their_envelopes_however_they_are_joined(text):
    assert [each.result for each in answers(text, "f")] == [{"n": 1}, {"n": 2}]


def test_an_answer_comes_with_its_line_before_the_rest_is_parsed():
    found = answers(f"[\n{TWO},\n\n{TWO},\n{{broken", "f")
    assert [next(found).place, next(found).place] == ["f, line 2", "f, line 4"]
    assert "f, line 5, column 2: not valid JSON" in refusal(next, found)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"error": {"message": "Internal", "data": "no page 3"}}', "RPC error, 'no page 3'"),
        ('{"error": "busy\\n"}', "RPC error"),
        (f"[{TWO}", "cut short"),
        ("[1, 2]", "no answer of a node"),
        ('{"result": null}', "no answer of a node"),
        ("[" * 100_000, "too deep"),
        ('{"n": ' + "9" * 5000 + "}", "too long"),
    ],
    ids=lambda each: each[:20],
)
def test_what_is_no_answer_is_named(text, words):
    assert words in refusal(list, answers(text, "f"))


@given(st.permutations([STAKES[:2], STAKES[2:4], STAKES[4:], STAKES[1:3], STAKES[:2]]))
def test_pages_in_any_order_and_with_overlaps_give_the_set_in_its_own_order(parts):
    assert sets_of(*(page(part, total=5) for part in parts)) == {7: STAKES}


def test_each_height_has_its_own_set_and_a_whole_page_keeps_its_order():
    by_address = sorted(STAKES)
    assert sets_of(page(STAKES[:2], height=9), page(by_address)) == {7: by_address, 9: STAKES[:2]}


@pytest.mark.parametrize(
    ("pages", "words"),
    [
        ([page(STAKES[:2], 5), page(STAKES[:2], 5), page(STAKES[4:], 5)], "3 of 5"),
        ([page(STAKES[:2], 5), page(STAKES[2:], 6)], "total is 6 here and 5 before"),
        ([page([("A", 1)]), page([("A", 2)])], "'A' has two powers"),
        ([page([("A", 1)]), page([("B", 2)])], "2 validators are in a set of 1"),
        ([page([("A", 1), ("B", "1.5")])], "validator 2: voting_power is '1.5'"),
        ([page([("A", -1)])], "no whole number"),
        ([page([("", 1)])], "address is missing"),
        ([{"validators": [], "total": "3"}], "block_height is missing"),
        ([{"block": {}}], "no answer to /validators"),
    ],
)
def test_pages_that_make_no_set_are_refused(pages, words):
    assert words in refusal(sets_of, *pages)
