"""The ways to run a scenario in virtual time."""

from collections.abc import Callable
from contextlib import suppress

from consensus.errors import InputError, suggestion
from devnet.record.run import Run
from devnet.scenario.scenario import Scenario
from devnet.virtual.fast import simulation as fast
from devnet.virtual.fast.scope import check_scope
from devnet.virtual.simulator import simulation as full

Simulate = Callable[[Scenario, int, Callable[[int], None] | None], Run]

_ENGINES: dict[str, Simulate] = {"full": full.simulate, "fast": fast.simulate}
_MANY_VOTES = 20_000_000  # the full simulator takes about ten minutes to deliver so many


def check_engine(
    engine: object, scenario: Scenario, warn: Callable[[str], None] = lambda text: None
) -> str:
    """Raises `InputError` if there is no such engine, or it does not model this scenario."""
    if not isinstance(engine, str) or engine not in _ENGINES:
        raise InputError(f"unknown engine {engine!r:.60}; {suggestion(str(engine), _ENGINES)}")
    if engine == "fast":
        check_scope(scenario)
    elif 2 * (nodes := len(scenario.members)) ** 2 * scenario.heights > _MANY_VOTES:
        with suppress(InputError):  # then there is no choice to point to
            check_scope(scenario)
            warn(
                f"{scenario.heights:,} heights of {nodes} validators take the full "
                "simulator ten minutes or far more, for each run; try --engine fast"
            )
    return engine


def run_on(
    engine: str, scenario: Scenario, seed: int, on_height: Callable[[int], None] | None = None
) -> Run:
    return _ENGINES[engine](scenario, seed, on_height)
