"""What the fast engine does not model, and so refuses."""

from collections.abc import Iterator

import numpy

from consensus.errors import InputError, naming
from consensus.genesis import BUILT_IN_APP
from devnet.faults.fault import Fault
from devnet.faults.handler import hooks_of
from devnet.faults.kind import Process
from devnet.faults.outline import Outlined
from devnet.faults.users_own import UsersOwn
from devnet.scenario.scenario import Scenario

_MOST_NAMED = 5
_MODELLED_HOOKS = frozenset(["on_turn", "on_date", "on_report"])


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
    yield from _outrun_by_repair(scenario)
    if scenario.check_progress:
        yield "check_progress"
    if scenario.load and scenario.app != BUILT_IN_APP:  # it could refuse any transaction
        yield f"a load on the app {scenario.app}"
    for number, fault in enumerate(scenario.faults, start=1):
        with naming(f"fault {number}"):
            yield from _unmodelled_of(fault)


def _outrun_by_repair(scenario: Scenario) -> Iterator[str]:
    """Links so uneven that a node often gets a frame from a third one, before it comes itself."""
    period_ms = scenario.timing().repair_period_ms
    least_ms, spread_ms = scenario.network.range_ms
    jitter_ms = spread_ms // 2
    delay_ms = least_ms + jitter_ms
    if jitter_ms > (most_ms := max(2 * period_ms // 5, delay_ms // 3)):
        yield f"a jitter of over {most_ms}ms with this delay and these timeouts"
    links_ms = numpy.array(scenario.distances_ms()) + delay_ms
    for between, name in enumerate(names := scenario.names):
        saved_ms = links_ms - (links_ms[:, between, None] + links_ms[between])
        start, end = divmod(int(saved_ms.argmax()), len(names))
        if saved_ms[start, end] > period_ms:
            yield (
                f"a link from {names[start]} to {names[end]} that is over {period_ms}ms slower "
                f"than the way through {name}"
            )
            return


def _unmodelled_of(fault: Fault) -> Iterator[str]:
    nature = fault.nature
    if isinstance(nature, UsersOwn):
        for hook in sorted(hooks_of(fault.adversary()) - _MODELLED_HOOKS):
            yield f"{hook} of {fault.kind}"
        return
    is_described = isinstance(nature, Outlined) or hooks_of(nature) <= _MODELLED_HOOKS
    if not is_described or fault.groups or nature.process is Process.DOUBLED:
        yield f"the fault {fault.kind}"
