"""What `add` and `remove` ask of the launcher, and its answer."""

from typing import Annotated

import msgspec

from consensus.codec import Document
from consensus.errors import InputError
from consensus.limits import MAX_TOTAL_POWER
from node.api.shapes import Validators


class Wish(Document, frozen=True):
    name: str
    power: Annotated[int, msgspec.Meta(ge=0, le=MAX_TOTAL_POWER)] | None = None
    region: str | None = None
    is_removal: bool = False
    is_trial: bool = False  # only check it, and give the warnings

    def power_among(self, view: Validators) -> int:
        """The default must not cut the power of one that a user took for a new name."""
        if self.is_removal:
            return 0
        if self.power is not None:
            return self.power
        leaving = [each.name for each in view.coming if not each.power]
        for each in view.validators:
            if each.name == self.name and each.name not in leaving:
                raise InputError(
                    f"{each.name} is a validator already, with power {each.power:,}; "
                    "choose another name, or give it another power"
                )
        return 1


class Changed(msgspec.Struct):
    name: str
    power: int
    warnings: list[str]
    url: str | None = None
    height: int | None = None  # the first with that power; None if the validators are as before
    summary: str = ""

    def for_scripts(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in ("name", "power", "height", "url")}
