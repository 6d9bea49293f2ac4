import pytest
from msgspec import to_builtins
from msgspec.structs import asdict, replace

from consensus.errors import InputError
from consensus.genesis import Genesis
from consensus.reputation import Settings
from consensus.user_input import convert
from tests.chains import Forge


class LaterSettings(Settings, frozen=True, kw_only=True):
    novelty: int | None = None


def test_a_setting_added_later_changes_the_hash_only_where_it_is_set(forge):
    def hash_with(**later):
        settings = LaterSettings(**asdict(forge.genesis.reputation), **later)
        return replace(forge.genesis, reputation=settings).hash

    assert hash_with() == forge.genesis.hash != hash_with(novelty=0)


def edited(version, reputation=None, **first_validator):
    table = to_builtins(Forge(version=version).genesis)
    table["validators"][0].update(first_validator)
    return convert(table | {"reputation": reputation or {}}, Genesis, "genesis.json")


def test_the_hash_covers_the_version_and_each_power_but_not_how_a_power_of_1_is_written():
    assert edited(2, power=None).hash == edited(2, power=1).hash
    assert len({edited(1).hash, edited(2).hash, edited(2, power=2).hash}) == 3


@pytest.mark.parametrize(
    "change", [{"power": 2}, {"name": "n" * 33}, {"reputation": {"voter_window": 2}}], ids=str
)
def test_a_chain_of_version_1_says_that_what_came_later_needs_a_new_chain(change):
    assert edited(2, **change).version == 2
    with pytest.raises(InputError, match=r"version 1 has no .*; that needs a new chain"):
        edited(1, **change)
