import pytest

from tests.devnet.scenario.samples import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
