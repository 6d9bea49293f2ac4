"""One fault on one node. It calls its adversary, and checks what that answers and asks for."""

from collections import Counter
from collections.abc import Callable
from random import Random
from types import AsyncGeneratorType, CoroutineType, GeneratorType
from typing import Any, Protocol, TypeVar

from consensus.chain.block import Decided
from consensus.codec import encode
from consensus.crypto.keys import PrivateKey
from consensus.engine import Engine
from consensus.errors import Rejected, UserCodeError
from consensus.events import Effects, Event, Send
from consensus.gossip.frames import Frame
from consensus.user_code import place_of, place_of_function
from devnet.faults.adversary import HOOKS, SKIP, Adversary, Skip
from devnet.faults.conduct import MAX_TIMERS, MOST_IN_A_MILLISECOND, Misconduct, as_offset_ms
from devnet.faults.controlled import Controlled
from devnet.faults.fault import Fault

T = TypeVar("T")

RAW = "raw"  # the kind of a send whose bytes need be no frame
_LAST_HEIGHT = 2**53
_NOT_YET_RUN = (AsyncGeneratorType, CoroutineType, GeneratorType)


class Alarm(Event, frozen=True):
    layer: "Layer"
    action: Callable[[], object]


class Host(Protocol):
    """The node around a layer."""

    engine: Engine
    now_ms: int
    true_ms: int  # without the adversaries' offsets
    is_acting: bool  # whether the event in hand is this node's
    effects: Effects
    decode_frame: Callable[[bytes], Frame]

    def send_from(self, layer: "Layer", send: Send) -> None: ...


class Layer:
    def __init__(
        self, fault: Fault, adversary: Adversary, host: Host, key: PrivateKey, chance: Random
    ) -> None:
        self.adversary = adversary
        self.hooks = {name for name in HOOKS if _overrides(adversary, name)}
        self.me = Controlled(self, host.engine, key, chance)
        self.turns = 0
        self.is_healed = False
        self._host = host
        self._position = (0, 0)  # the height and round that the adversary last heard of
        self._timers = self._counted_ms = 0
        self._counts: Counter[str] = Counter()
        self.follow(fault)

    def follow(self, fault: Fault) -> None:
        """Its team and its end may change while it is on."""
        self.fault = fault
        self.team = frozenset(map(self.me.names.index, fault.nodes))
        self.heights = range(fault.start, fault.until or _LAST_HEIGHT)

    @property
    def now_ms(self) -> int:
        return self._host.now_ms

    def clock_offset_ms(self) -> int:
        offset_ms: int = self._call("clock_offset_ms", self._read_offset_ms)
        return offset_ms

    def ask(self, hook: str, check: Callable[[object], T], *arguments: object) -> T | Skip | None:
        if hook not in self.hooks or self.is_healed:
            return None
        method = getattr(self.adversary, hook)
        answer = self._call(hook, method, self.me, *arguments)
        if answer is None or answer is SKIP:
            return answer
        try:
            return check(answer)
        except Misconduct as misconduct:
            raise self._error(hook, misconduct, place_of_function(method)) from None

    def notice_round(self) -> None:
        if "on_round" in self.hooks and self._position != (self.me.height, self.me.round):
            self._position = (self.me.height, self.me.round)
            self._call("on_round", self.adversary.on_round, self.me)

    def ring(self, alarm: Alarm) -> None:
        self._timers -= 1
        if not self.is_healed:
            self._call("a timer", alarm.action)

    def decided(self, height: int) -> Decided:
        for update in self._host.effects.updates:  # the archive gets these only after this event
            if update.state.height == height:
                return update.decided
        return self._host.engine.chain.decided(height)

    def send(self, peers: tuple[int, ...], frame: Frame | bytes) -> None:
        self._permit("frames")
        if isinstance(frame, bytes):
            self._host.send_from(self, Send(peers, RAW, frame))
            return
        try:
            self._host.decode_frame(data := encode(frame))
        except Rejected as reason:
            raise Misconduct(f"tried to send a frame that no node reads ({reason})") from None
        self._host.send_from(self, Send(peers, frame.kind, data))

    def after(self, delay_ms: int, action: Callable[[], object]) -> None:
        self._permit("timers")
        self._timers += 1
        if self._timers > MAX_TIMERS:
            raise Misconduct(f"has over {MAX_TIMERS:,} timers waiting")
        self._host.effects.timers.append((delay_ms, Alarm(self, action)))

    def hang_up(self, peer: int) -> None:
        self._permit("hang-ups")
        self._host.effects.disconnects.append((peer, "an adversary hung up"))

    def _read_offset_ms(self) -> int:
        offset_ms = self.adversary.clock_offset_ms
        try:
            return as_offset_ms(offset_ms)
        except (Misconduct, OverflowError) as problem:
            raise self._error("clock_offset_ms", problem, "the line that sets it") from None

    def _permit(self, what: str) -> None:
        name = self.me.names[self.me.index]
        if self.is_healed:
            raise Misconduct(f"tried to act for {name}, which is honest again")
        if not self._host.is_acting:
            raise Misconduct(f"tried to act for {name} outside that validator's hooks and timers")
        if self._counted_ms != self._host.true_ms:
            self._counted_ms = self._host.true_ms
            self._counts.clear()
        self._counts[what] += 1
        if self._counts[what] > (most := MOST_IN_A_MILLISECOND[what]):
            raise Misconduct(f"asked for over {most:,} {what} in one millisecond")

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
        where = f"on {me.names[me.index]} at height {me.height}"
        return UserCodeError(f"{what} of {self.fault.kind} {where} {problem}; mend it at {place}")


def _overrides(adversary: Adversary, hook: str) -> bool:
    """Frames are decoded only for those who look at them."""
    return getattr(getattr(adversary, hook), "__func__", None) is not getattr(Adversary, hook)
