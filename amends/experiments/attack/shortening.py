"""The start of a scenario, as one of its own."""

from collections.abc import Collection

from msgspec.structs import replace

from devnet.faults.fault import Fault
from devnet.scenario.scenario import Scenario


def with_heights(scenario: Scenario, heights: int) -> Scenario:
    """Faults and changes that would come after its end are left out."""
    faults = tuple(fault for fault in scenario.faults if fault.start <= heights)
    return replace(with_changes_up_to(replace(scenario, faults=faults), heights), heights=heights)


def with_changes_up_to(scenario: Scenario, height: int) -> Scenario:
    """Those who would join later are gone from its faults too."""
    changes = tuple(each for each in scenario.changes if each.at <= height)
    gone = set(scenario.names) - set(replace(scenario, changes=changes, faults=()).names)
    faults = (_without(gone, fault) for fault in scenario.faults) if gone else scenario.faults
    return replace(scenario, changes=changes, faults=tuple(filter(None, faults)))


def _without(gone: Collection[str], fault: Fault) -> Fault | None:
    nodes, settings = tuple(name for name in fault.nodes if name not in gone), dict(fault.settings)
    if victims := fault.nature.named_nodes():
        settings["victims"] = tuple(name for name in victims if name not in gone)
    if isinstance(down := settings.get("down"), dict):
        settings["down"] = {name: down[name] for name in nodes}
    is_idle = not nodes or (victims and not settings["victims"])  # no victims would mean all
    return None if is_idle else replace(fault, nodes=nodes, settings=settings)
