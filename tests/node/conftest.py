import pytest

from tests.processes import Homes, wait_for_blocks


@pytest.fixture(scope="module")
def lone_node(tmp_path_factory):
    """A chain of one validator, shared by a module's tests. It must outlive them all unharmed."""
    homes = Homes(tmp_path_factory.mktemp("lone")).create(1)
    try:
        homes.start(0)
        wait_for_blocks(homes.urls, 8)
        yield homes
        homes.stop(0)
        assert "Traceback" not in homes.output(0)
        assert " ERROR " not in homes.output(0)
    finally:
        homes.clean_up()
