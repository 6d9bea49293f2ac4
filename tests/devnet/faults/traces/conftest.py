import pytest

from tests.devnet.faults.traces.replaying import replayed


@pytest.fixture
def replay(tmp_path):
    def read(text, keys=None, encoding="utf-8", **settings):
        (path := tmp_path / "trace").write_bytes(text.encode(encoding))
        return replayed(path, keys, **settings)

    return read
