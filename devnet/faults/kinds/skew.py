from dataclasses import dataclass
from random import Random

from devnet.durations import parse_ms
from devnet.faults.conduct import MAX_OFFSET_MS
from devnet.faults.kind import Kind


@dataclass
class Skew(Kind):
    summary = "has a wrong clock"

    offset: str = "1h"

    def __post_init__(self) -> None:
        self.clock_offset_ms = parse_ms(self.offset or "0", "offset", -MAX_OFFSET_MS, MAX_OFFSET_MS)

    @classmethod
    def random_settings(cls, chance: Random) -> dict[str, object]:
        return {"offset": chance.choice(["1h", "-1h", "5s"])}
