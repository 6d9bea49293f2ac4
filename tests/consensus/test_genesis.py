from msgspec.structs import asdict, replace

from consensus.reputation import Settings


class LaterSettings(Settings, frozen=True, kw_only=True):
    novelty: int | None = None


def test_a_setting_added_later_changes_the_hash_only_where_it_is_set(forge):
    def hash_with(**later):
        settings = LaterSettings(**asdict(forge.genesis.reputation), **later)
        return replace(forge.genesis, reputation=settings).hash

    assert hash_with() == forge.genesis.hash != hash_with(novelty=0)
