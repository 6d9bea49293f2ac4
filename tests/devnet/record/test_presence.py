"""Who was there when, and what the charts are given of it."""

import pytest

from consensus.reputation import ONE
from devnet.record.charts.series import MAX_CHANGE_MARKS, series
from devnet.record.presence import Presence, Term
from tests.devnet.record.histories import changing

STEPS = [(5, 2, 2), (9, 1, 0), (13, 1, 1), (17, 2, 6), (21, 0, 0)]


def test_terms_and_shares_follow_each_heights_power_and_end_with_the_last_height():
    presence = Presence(changing(20, STEPS))
    assert [presence.terms(each) for each in range(3)] == [
        [Term(1, 20, 1)],
        [Term(1, 8, 1), Term(13, 20, 1)],
        [Term(5, 16, 2), Term(17, 20, 6)],
    ]
    assert presence.last_powers == [1, 1, 6]
    assert [presence.heights_of(group) for group in ([1], [2], [1, 2])] == [16, 16, 20]
    assert presence.power_share([1]) == pytest.approx((1 / 2 + 1 / 4 + 1 / 4 + 1 / 8) / 4)
    assert presence.power_share([0, 1, 2]) == pytest.approx(1)


def test_a_chart_has_gaps_for_the_absent_and_a_mark_for_each_change():
    chart = series(changing(20, STEPS), [], None, selected=2)
    assert chart.weights[1] == [1] * 7 + [None] * 4 + [1] * 9
    assert chart.rates == [None] * 3 + [1] * 17
    assert chart.absent == [[], [(9, 12)], [(1, 4)]]
    assert [(each.height, each.validator, each.kind, each.weight) for each in chart.changes] == [
        (5, 2, "joined", 1),
        (9, 1, "left", 1),
        (13, 1, "joined", 1),
        (17, 2, "new power", 1),
    ]


def test_a_chart_of_the_latest_heights_has_only_their_changes():
    chart = series(changing(20, STEPS), [], None, latest_heights=10)
    assert [each.height for each in chart.changes] == [13, 17]
    assert chart.absent == [[], [(11, 12)], []]


def test_an_absence_hides_no_dip_of_the_heights_that_it_is_merged_with():
    def dip(height):
        return {"weights": [ONE, ONE // 4]} if height == 1001 else {}

    weights = series(changing(2000, [(1003, 1, 0)], fields=dip), [], None).weights[1]
    assert weights[249:252] == [1, 0.25, None]


def test_the_marks_of_very_many_changes_are_bounded():
    steps = [(height, 1, height % 2) for height in range(2, 500)]
    chart = series(changing(500, steps), [], None)
    assert (len(chart.changes), chart.changes[-1].height) == (MAX_CHANGE_MARKS, 499)
    assert chart.absent == [[], []]
