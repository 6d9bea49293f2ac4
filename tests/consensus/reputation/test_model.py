from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from amends.paper.tables import QUANTITIES, Mismatch, paper_series
from consensus.reputation import ONE, InputError, Settings, check_policy, score
from consensus.reputation.curves import MEMBERSHIP, NON_MEMBERSHIP
from consensus.reputation.model import FuzzySet, Model, reputation_degree
from consensus.reputation.uninorms import CROSS_RATIO_MARGIN, UNINORMS

VALUES = st.integers(0, ONE)
NEUTRALS = st.integers(ONE // 100, 99 * ONE // 100)
each_uninorm = pytest.mark.parametrize("name", UNINORMS)


def test_all_but_one_figure_of_the_papers_tables_match_and_that_one_is_a_misprint():
    series = paper_series()
    assert sum(len(each.printed[name]) for each in series for name in QUANTITIES) == 1242
    mismatches = [mismatch for each in series for mismatch in each.mismatches()]
    assert mismatches == [Mismatch(3, "4.0", 20, "degree", printed="0.50", ours="0.51")]


@pytest.mark.parametrize(("alpha", "degree"), [("2", 0.3069), ("1", 0.3491), ("0.5", 0.4436)])
def test_the_worked_example(alpha, degree):
    fuzzy = FuzzySet(Decimal("0.70"), Decimal("0.15"), Decimal("0.15"))
    ours = reputation_degree(fuzzy, Decimal(alpha), beta=Decimal(0), r0=Decimal("0.30"))
    assert round(ours / ONE, 4) == degree


@each_uninorm
@given(x=VALUES, y=VALUES, neutral=NEUTRALS)
def test_a_uninorm_is_bounded_and_commutative(name, x, y, neutral):
    assert 0 <= UNINORMS[name](x, y, neutral) == UNINORMS[name](y, x, neutral) <= ONE


@each_uninorm
@given(x=VALUES, one=VALUES, other=VALUES, neutral=NEUTRALS)
def test_a_uninorm_is_monotone(name, x, one, other, neutral):
    low, high = sorted([one, other])
    assert UNINORMS[name](x, low, neutral) <= UNINORMS[name](x, high, neutral)


@each_uninorm
@given(x=VALUES, neutral=NEUTRALS)
def test_a_uninorm_has_its_neutral_element(name, x, neutral):
    margin = CROSS_RATIO_MARGIN if name == "cross-ratio" else 0
    assert UNINORMS[name](x, neutral, neutral) == min(max(x, margin), ONE - margin)


def test_fodors_upper_branch_is_the_one_that_gives_the_tables():
    assert UNINORMS["fodor"](6 * ONE // 10, 6 * ONE // 10, ONE // 2) == 68 * ONE // 100


@pytest.mark.parametrize("membership", MEMBERSHIP)
def test_each_membership_rises_from_zero_to_one_and_is_usable(membership):
    settings = Settings(membership=membership)
    values = [Model(settings).fuzzy_set(rate).membership for rate in range(0, ONE + 1, ONE // 20)]
    assert values == sorted(set(values))
    assert (round(values[0], 12), round(values[-1], 12)) == (0, 1)
    check_policy("paper", settings)
    assert score([1] * 3, "paper", settings)[-1].degree == 625 * ONE // 1000


@pytest.mark.parametrize("curve", NON_MEMBERSHIP)
def test_each_non_membership_falls_from_one_to_zero_and_is_usable(curve):
    settings = Settings(non_membership=curve)
    values = [Model(settings).fuzzy_set(r).non_membership for r in range(0, ONE + 1, ONE // 20)]
    assert values == sorted(set(values), reverse=True)
    assert (values[0], values[-1]) == (1, 0)
    check_policy("paper", settings)


def test_a_fixed_r0_is_the_flawless_degree_and_lifts_no_bad_rate():
    degree = Model(Settings(r0="0.7")).degree
    assert (degree(ONE), degree(0)) == (7 * ONE // 10, 0)
    assert degree(ONE // 10) < ONE // 10


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"membership": "logarithmic", "non_membership": "linear"}, "more than 1"),
        ({"beta": "0.499"}, "flawless validator"),
        ({"r0": "0.3"}, "raise r0"),
        ({"neutral": "0.7"}, "flawless validator"),
        ({"uninorm": "min-max", "threshold": "0.7"}, "flawless validator"),
        ({"alpha": "0"}, "alpha is 0"),
        ({"alpha": "NaN"}, "alpha is NaN"),
        ({"threshold": "1e999999999"}, "threshold is"),
        ({"window": 0}, "window is 0"),
        ({"uninorm": "fodder"}, "did you mean fodor"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_the_reason(settings, reason):
    with pytest.raises(InputError, match=reason):
        check_policy("adaptive", Settings(**settings))


def test_settings_under_which_failing_pays_get_a_warning():
    assert check_policy("paper", Settings()) == []
    (warning,) = check_policy("paper", Settings(alpha="0.5"))
    assert "a rate of 0.83 has the degree 0.75" in warning


def test_equal_settings_have_one_form():
    spelt = Settings(alpha="2.00", beta=0.625, uninorm="Min/Max", membership="square_root")
    assert repr(spelt) == repr(Settings(uninorm="min-max", membership="square-root"))
