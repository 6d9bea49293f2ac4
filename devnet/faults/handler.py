"""Calls one node's adversary, checks its answers, and says in one line where it went wrong."""

from collections.abc import Callable, Iterable
from functools import partial
from types import AsyncGeneratorType, CoroutineType, GeneratorType
from typing import Any, TypeVar

from consensus.errors import UserCodeError
from consensus.user_code import place_of, place_of_function
from consensus.voting.signer import NO_NUMBER
from devnet.faults.adversary import HOOKS, SKIP, Adversary, Skip
from devnet.faults.conduct import Misconduct, as_delay_ms, as_offset_ms, as_time_ms
from devnet.faults.controlled import Controlled
from devnet.faults.fault import Fault
from devnet.faults.kind import Depth

T = TypeVar("T")

_LAST_HEIGHT = 2**53
_NOT_YET_RUN = (AsyncGeneratorType, CoroutineType, GeneratorType)


class Handler:
    def __init__(self, fault: Fault, adversary: Adversary, me: Controlled) -> None:
        self.adversary = adversary
        self.hooks = hooks_of(adversary)
        self.me = me
        self.is_healed = False
        self.follow(fault)

    def follow(self, fault: Fault) -> None:
        """Its team and its end may change while it is on."""
        self.fault = fault
        self.heights = range(fault.start, fault.until or _LAST_HEIGHT)
        self._team: tuple[int, frozenset[int]] = (0, frozenset())  # among so many validators

    @property
    def team(self) -> frozenset[int]:
        names = self.me.names
        if self._team[0] != len(names):
            known = [names.index(name) for name in self.fault.nodes if name in names]
            self._team = len(names), frozenset(known)
        return self._team[1]

    @property
    def is_idle(self) -> bool:
        """Until the chain has given its node a number, only a fault of the links can act."""
        return self.is_healed or (
            self.me.index == NO_NUMBER and self.fault.nature.depth < Depth.LINK
        )

    def clock_offset_ms(self) -> int:
        offset_ms: int = self._call("clock_offset_ms", self._read_offset_ms)
        return offset_ms

    def ask(self, hook: str, check: Callable[[object], T], *arguments: object) -> T | Skip | None:
        if hook not in self.hooks or self.is_idle:
            return None
        method = getattr(self.adversary, hook)
        answer = self._call(hook, method, self.me, *arguments)
        if answer is None or answer is SKIP:
            return answer
        try:
            return check(answer)
        except Misconduct as misconduct:
            raise self._error(hook, misconduct, place_of_function(method)) from None

    def _read_offset_ms(self) -> int:
        offset_ms = self.adversary.clock_offset_ms
        try:
            return as_offset_ms(offset_ms)
        except (Misconduct, OverflowError) as problem:
            raise self._error("clock_offset_ms", problem, "the line that sets it") from None

    def _call(self, what: str, function: Callable[..., Any], *arguments: object) -> Any:
        try:
            answer = function(*arguments)
            if isinstance(answer, _NOT_YET_RUN):
                getattr(answer, "close", lambda: None)()  # or Python would warn of it too
                raise Misconduct("is async or a generator, and so never runs")
        except UserCodeError:  # of a later layer, or of a policy
            raise
        except Misconduct as misconduct:
            raise self._error(what, misconduct, place_of(misconduct, function)) from misconduct
        except (Exception, SystemExit) as error:
            problem = f"raised {type(error).__name__}: {error}"
            raise self._error(what, problem, place_of(error, function)) from error
        return answer

    def _error(self, what: str, problem: object, place: str) -> UserCodeError:
        me = self.me
        where = f"on {me.name} at height {me.height}"
        return UserCodeError(f"{what} of {self.fault.kind} {where} {problem}; mend it at {place}")


def dated(handlers: Iterable[Handler], time_ms: int) -> int:
    """The time that their adversaries write in a new block."""
    for handler in handlers:
        check = partial(as_time_ms, parent_time_ms=handler.me.parent_time_ms)
        if (answer := handler.ask("on_date", check, time_ms)) is not None and answer is not SKIP:
            time_ms = answer
    return time_ms


def reported(handlers: Iterable[Handler], delay_ms: int | None) -> int | None:
    """The delay that their adversaries report, if any."""
    for handler in handlers:
        if delay_ms is None or (answer := handler.ask("on_report", as_delay_ms, delay_ms)) is SKIP:
            return None
        delay_ms = delay_ms if answer is None else answer
    return delay_ms


def hooks_of(adversary: Adversary) -> set[str]:
    """Those that it overrides. Frames are decoded only for those who look at them."""
    return {
        hook
        for hook in HOOKS
        if getattr(getattr(adversary, hook), "__func__", None) is not getattr(Adversary, hook)
    }
