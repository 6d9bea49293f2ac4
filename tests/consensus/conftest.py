import pytest

from tests.chains import Forge, Subject


@pytest.fixture
def forge():
    return Forge()


@pytest.fixture
def node(forge):
    return Subject(forge, 3)
