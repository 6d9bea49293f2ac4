"""What the fast engine does not model, and so refuses."""

from collections.abc import Iterator

from consensus.errors import InputError
from consensus.genesis import BUILT_IN_APP
from devnet.faults.fault import Fault
from devnet.faults.kind import Process
from devnet.faults.outline import Outlined
from devnet.faults.users_own import UsersOwn
from devnet.scenario.scenario import Scenario
from devnet.virtual.fast.actors import hooks_of

_MOST_NAMED = 5


def check_scope(scenario: Scenario) -> None:
    if lacking := list(dict.fromkeys(_unmodelled(scenario))):
        more = " and more" if len(lacking) > _MOST_NAMED else ""
        raise InputError(
            f"the fast engine does not model {', '.join(lacking[:_MOST_NAMED])}{more}; "
            "use the full engine"
        )


def _unmodelled(scenario: Scenario) -> Iterator[str]:
    if scenario.topology != "mesh":
        yield f"the topology {scenario.topology}"
    if scenario.network.loss:
        yield "the network's loss"
    if scenario.check_progress:
        yield "check_progress"
    if scenario.load and scenario.app != BUILT_IN_APP:  # it could refuse any transaction
        yield f"a load on the app {scenario.app}"
    for number, fault in enumerate(scenario.faults, start=1):
        try:
            yield from _unmodelled_of(fault)
        except InputError as error:
            raise InputError(f"fault {number}: {error}") from None


def _unmodelled_of(fault: Fault) -> Iterator[str]:
    nature = fault.nature
    if isinstance(nature, UsersOwn):
        for hook in sorted(hooks_of(fault.adversary()) - {"on_turn"}):
            yield f"{hook} of {fault.kind}"
        return
    is_described = isinstance(nature, Outlined) or hooks_of(nature) <= {"on_turn"}
    if not is_described or fault.groups or nature.process is Process.DOUBLED:
        yield f"the fault {fault.kind}"
