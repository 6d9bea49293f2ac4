"""Who may link to this node, by key, and by what name and number each is known.

It reads the chain's roster and config.toml together. Where they disagree, the chain wins.
"""

from collections.abc import Iterator
from typing import NamedTuple

from consensus.chain.roster import Roster
from consensus.errors import InputError
from consensus.limits import MAX_VALIDATORS, SETTLEMENT_HEIGHTS
from consensus.names import full_name, short_names
from node.home import Config
from node.logs import log

MAX_OBSERVERS = 64  # peers whose key the chain does not know
MOST_DESCRIPTORS = 2 * (MAX_VALIDATORS + MAX_OBSERVERS)
_FIRST_GUEST_NUMBER = MAX_VALIDATORS + 1  # the one before is this node's own, while it has none


class Peer(NamedTuple):
    number: int  # the chain's, or else a guest's
    name: str  # in short, for the log
    address: str | None  # if this node dials it
    may_call: bool

    @property
    def descriptors(self) -> int:
        return (self.address is not None) + self.may_call


class Directory:
    def __init__(
        self,
        own_key: bytes,
        config: Config,
        roster: Roster,
        height: int = 0,
        *,
        folder_name: str = "observer",
        can_grow: bool = True,
    ) -> None:
        """`can_grow` says whether the chain could ever learn another name."""
        self.genesis = roster.genesis
        self.peers: dict[bytes, Peer] = {}
        self.neighbours: set[int] = set()  # those with an address, whichever side dials
        self._own_key = own_key
        self._folder_name = folder_name
        self._can_grow = can_grow
        self._roster = roster
        self._serving = _serving(roster, height)
        self._descriptors = MOST_DESCRIPTORS
        self._guest_numbers: dict[bytes, int] = {}
        self._guest_names: dict[int, str] = {}  # kept for good: frames in flight bear old numbers
        self._warnings: list[str] = []
        self.adopt(config)

    @property
    def own_name(self) -> str:
        if (number := self._roster.number_of(self._own_key)) is not None:
            return self._roster.names[number]
        return self._config.name or self._folder_name

    @property
    def descriptors(self) -> int:
        return sum(peer.descriptors for peer in self.peers.values())

    def name_of(self, number: int) -> str:
        return self._guest_names.get(number) or self._roster.names[number]

    def adopt(self, config: Config) -> None:
        """Raises `InputError`, and changes nothing, if it names a peer that can never be found."""
        if not self._can_grow:
            for name in config.peers:
                if name != (config.name or self._folder_name):
                    self._key_named(name, config)
        self._config = config
        self._revise()

    def follow(self, roster: Roster, height: int) -> bool:
        """Whether that made a difference."""
        before = self._roster.names, self._serving
        self._roster, self._serving = roster, _serving(roster, height)
        if has_changed := before != (roster.names, self._serving):
            self._revise()
        return has_changed

    def fit_into(self, descriptors: int) -> None:
        self._descriptors = descriptors
        self._revise()

    def why_not_a_caller(self, key: bytes) -> str:
        if (number := self._roster.number_of(key)) is None:
            return f"its key {key.hex()} is unknown here; to admit it, add it to [keys]"
        claim = f"it says that it is {short_names(self._roster.names)[number]}"
        if key in self.peers:
            return f"{claim}, which comes later in genesis and so does not call"
        return f"{claim}, which has no power now; to admit it, list it in config.toml"

    def how_to_be_admitted(self) -> str:
        if self._own_key in self.genesis.keys:
            return f"it must list {self.own_name} in its config.toml"
        return (
            f"to admit this node, run there: amends approve {self.own_name} "
            f"--power 0 --public-key {self._own_key.hex()} --home DIR"
        )

    def _revise(self) -> None:
        warnings = list(self._conflicts())
        addresses = self._addresses(warnings)
        self.peers = self._within_limits(self._admitted(addresses), warnings)
        self.neighbours = {self.peers[key].number for key in addresses if key in self.peers}
        for warning in warnings:
            if warning not in self._warnings:
                log.warning("%s", warning)
        self._warnings = warnings

    def _conflicts(self) -> Iterator[str]:
        roster = self._roster
        for name, key in self._config.public_keys().items():
            number = roster.number_of(key)
            if number is not None and roster.names[number] != name:
                yield (
                    f"config.toml, keys: the chain knows the key of {name} as "
                    f"{roster.names[number]}'s, and that name counts; correct the entry"
                )
            elif number is None and name in roster.names:
                yield (
                    f"config.toml, keys: the chain has another key for {name}, and that one "
                    "counts; remove the entry, or give it another name"
                )
        if self._own_key not in roster.keys and self.own_name in roster.names:
            yield (
                f"the chain has another key for {self.own_name}, so this node only observes; "
                "use that validator's key.json, or set another name in config.toml"
            )

    def _addresses(self, warnings: list[str]) -> dict[bytes, str]:
        addresses = {}
        for name, address in self._config.peers.items():
            try:
                addresses[self._key_named(name, self._config)] = address
            except InputError as error:
                if name != self.own_name:
                    warnings.append(f"config.toml, {error}. It is dialled once the chain names it")
        return addresses

    def _key_named(self, given: str, config: Config) -> bytes:
        keys = config.public_keys() | dict(zip(self._roster.names, self._roster.keys, strict=True))
        try:
            return keys[full_name(given, list(keys))]
        except InputError as error:
            raise InputError(f"peers: {error} (a new one needs its key in [keys])") from None

    def _admitted(self, addresses: dict[bytes, str]) -> dict[bytes, Peer]:
        """Validators first, then those with an address, in case there is no room for all."""
        roster, first_keys = self._roster, self.genesis.keys
        listed = {
            key: name
            for name, key in self._config.public_keys().items()
            if key in roster.keys or name not in roster.names
        }
        serving = dict.fromkeys(roster.keys[number] for number in sorted(self._serving))
        shown, peers = short_names(roster.names), {}
        for key in serving | addresses | listed:
            if key == self._own_key:
                continue
            if (number := roster.number_of(key)) is None:
                name = listed[key]
                peers[key] = Peer(self._guest_number(key, name), name, addresses.get(key), True)
            elif key in addresses and key in first_keys and self._own_key in first_keys:
                calls = number < first_keys.index(self._own_key)  # one call is enough for a pair
                peers[key] = Peer(number, shown[number], None if calls else addresses[key], calls)
            else:
                peers[key] = Peer(number, shown[number], addresses.get(key), True)
        return peers

    def _within_limits(self, peers: dict[bytes, Peer], warnings: list[str]) -> dict[bytes, Peer]:
        observers = [key for key, peer in peers.items() if peer.number >= _FIRST_GUEST_NUMBER]
        if surplus := [peers.pop(key).name for key in observers[MAX_OBSERVERS:]]:
            warnings.append(
                f"config.toml, keys: a node links to at most {MAX_OBSERVERS} observers, which "
                f"leaves out {', '.join(surplus)}; link those to another node"
            )
        excess, crowded = sum(peer.descriptors for peer in peers.values()) - self._descriptors, []
        while excess > 0:
            _, last = peers.popitem()
            excess -= last.descriptors
            crowded.append(last.name)
        if crowded:
            warnings.append(
                f"the limit on open files leaves no room for a link to {', '.join(crowded)}; "
                "raise it with ulimit -n, and start this node again"
            )
        return peers

    def _guest_number(self, key: bytes, name: str) -> int:
        number = self._guest_numbers.setdefault(key, _FIRST_GUEST_NUMBER + len(self._guest_numbers))
        self._guest_names[number] = name
        return number


def _serving(roster: Roster, height: int) -> set[int]:
    """Those with power now or coming. One that has left counts until its last height is settled."""
    since = height - SETTLEMENT_HEIGHTS
    steps = [step for step in roster.membership.steps if step.height > since and step.power]
    return {*roster.powers_at(since).present, *[step.validator for step in steps]}
