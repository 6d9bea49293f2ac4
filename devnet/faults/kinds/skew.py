from dataclasses import dataclass
from random import Random

from devnet.durations import parse_ms
from devnet.faults.kind import Kind

_MAX_OFFSET_MS = 1000 * 3_600_000


@dataclass
class Skew(Kind):
    summary = "has a wrong clock"

    offset: str = "1h"

    def __post_init__(self) -> None:
        self.clock_offset_ms = parse_ms(self.offset, "offset", -_MAX_OFFSET_MS, _MAX_OFFSET_MS)

    @classmethod
    def random_settings(cls, chance: Random) -> dict[str, object]:
        return {"offset": chance.choice(["1h", "-1h", "5s"])}
