"""The code that a job needs, ready to be sent."""

import sys
from collections.abc import Iterable, Mapping
from secrets import token_hex

from amends.experiments.fingerprint import fingerprint, library_of
from amends.experiments.release import source_digest
from amends.shipping import is_users, pack
from consensus.errors import InputError
from consensus.user_code import Factory, load_factory, providing
from devnet.scenario.scenario import Scenario

WORK = "work"  # no reference can be this, since it has no colon


def references_in(arguments: Iterable[object]) -> tuple[str, ...]:
    """The users' code that the scenarios among a job's arguments name."""
    names = {
        name
        for each in arguments
        if isinstance(each, Scenario)
        for name in (each.policy, each.app, *(fault.kind for fault in each.faults))
    }
    return tuple(sorted(name for name in names if ":" in name))


class Parcel:
    def __init__(
        self,
        work: Factory,
        references: Iterable[str],
        given: Mapping[str, Factory],
        shares_imports: bool,
        is_kept: bool,  # whether results go to a journal, which needs the fingerprint
    ) -> None:
        with providing(given):
            factories = {name: load_factory(name) for name in references}
        self.libraries = _libraries(factories.values())
        try:
            self.packed = pack({WORK: work, **factories})
        except InputError:
            if not shares_imports:
                raise
            # The workers import `module:factory` themselves. Nothing vouches for what they find.
            self.packed = pack(
                {WORK: work, **{name: given[name] for name in factories if name in given}}
            )
            self.fingerprint = token_hex()
        else:
            self.fingerprint = fingerprint({WORK: work, **factories}) if is_kept else ""


def _libraries(factories: Iterable[Factory]) -> dict[str, str]:
    """An installed policy goes by name, so a worker must show that it has the same source."""
    modules = (sys.modules.get(getattr(each, "__module__", "")) for each in factories)
    on_disk = (each for each in modules if each and hasattr(each, "__file__"))
    names = (library_of(each.__name__) for each in on_disk if not is_users(each))
    return {name: source_digest(name) for name in names if name}
