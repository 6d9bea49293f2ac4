import pytest

from tests.amends.scoring.comet import A, B, C, Chain, D, Scoring


@pytest.fixture
def scoring(tmp_path):
    return Scoring(tmp_path)


@pytest.fixture
def chain():
    return Chain({A: 40, B: 30, C: 20, D: 10})
