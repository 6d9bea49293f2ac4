"""Every reputation setting, with its range. docs/reputation.md explains each."""

from collections.abc import Iterable
from decimal import Decimal

import msgspec
from msgspec.structs import force_setattr

from consensus.errors import InputError, suggestion
from consensus.limits import MAX_VALIDATORS
from consensus.reputation.curves import MEMBERSHIP, NON_MEMBERSHIP
from consensus.reputation.fixed import exact
from consensus.reputation.uninorms import UNINORMS
from consensus.timing import MAX_TIMING_MS

_MAX_WINDOW = 1000
_MAX_PROBATION_HEIGHTS = 100_000
_MAX_APTOS_WINDOW = 200  # each height of it is saved with each block
_MAX_SCHEDULE_HEIGHTS = 100_000


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Fractions may be given as `Decimal`, `int` or text. Each is kept in one canonical form."""

    alpha: Decimal = Decimal(2)
    beta: Decimal = Decimal("0.625")
    r0: Decimal | None = None
    neutral: Decimal = Decimal("0.5")
    threshold: Decimal | None = None
    membership: str = "exponential"
    non_membership: str = "quadratic"
    uninorm: str = "fodor"
    draw: str = "uniform"

    window: int = 12
    miss_penalty: int | None = None
    max_probation: int = 1024
    equivocation_probation: int = 256

    # None means the policy's own value. The genesis hash leaves it out, so old chains keep theirs.
    tolerance: Decimal | None = None
    credit: Decimal | None = None
    leeway_ms: int | None = None

    proposer_window: int | None = None
    voter_window: int | None = None
    failure_threshold: Decimal | None = None

    latency_deadband: Decimal | None = None
    latency_cap: Decimal | None = None
    latency_exponent: Decimal | None = None
    latency_samples: int | None = None

    schedule_heights: int | None = None
    swap_share: Decimal | None = None

    signer_heights: int | None = None
    rest_heights: int | None = None

    # For users' own policies. Each built-in one lists the keys that it reads in `READS`.
    options: dict[str, int | str] = {}

    def __post_init__(self) -> None:
        self._keep_number("alpha", "0.000001", "100")
        self._keep_number("beta", "0.000001", "0.999999")
        self._keep_number("r0", "0.000001", "0.999999")
        self._keep_number("neutral", "0.01", "0.99")
        self._keep_number("threshold", "0", "1")
        self._keep_number("tolerance", "0.001", "10")
        self._keep_number("credit", "0", "1000")
        self._keep_number("failure_threshold", "0", "1")
        self._keep_number("latency_deadband", "1", "100")
        self._keep_number("latency_cap", "1", "100")
        self._keep_number("latency_exponent", "0.001", "10")
        self._keep_number("swap_share", "0", "0.33")
        self._keep_choice("membership", MEMBERSHIP)
        self._keep_choice("non_membership", NON_MEMBERSHIP)
        self._keep_choice("uninorm", UNINORMS)
        self._keep_choice("draw", ("uniform", "weighted"))
        self._check_count("window", 1, _MAX_WINDOW)
        self._check_count("miss_penalty", 0, _MAX_WINDOW)
        self._check_count("max_probation", 0, _MAX_PROBATION_HEIGHTS)
        self._check_count("equivocation_probation", 0, _MAX_PROBATION_HEIGHTS)
        self._check_count("leeway_ms", 0, MAX_TIMING_MS)
        self._check_count("proposer_window", 1, _MAX_APTOS_WINDOW)
        self._check_count("voter_window", 1, _MAX_APTOS_WINDOW)
        self._check_count("latency_samples", 1, _MAX_WINDOW)
        self._check_count("schedule_heights", 1, _MAX_SCHEDULE_HEIGHTS)
        self._check_count("signer_heights", 1, _MAX_WINDOW)
        self._check_count("rest_heights", 0, MAX_VALIDATORS)

    def _keep_number(self, key: str, least: str, most: str) -> None:
        if (given := getattr(self, key)) is None:
            return
        with exact():
            try:
                number = Decimal(str(given))
                fits = Decimal(least) <= number <= Decimal(most) and number == round(number, 6)
            except ArithmeticError:
                fits = False
            if not fits:
                raise InputError(
                    f"{key} is {given}; give a number from {least} to {most}, "
                    "with at most six decimals"
                )
            force_setattr(self, key, Decimal(f"{abs(number).normalize():f}"))

    def _keep_choice(self, key: str, choices: Iterable[str]) -> None:
        given = getattr(self, key)
        name = given.lower().translate(str.maketrans("_ /", "---"))
        if name not in choices:
            raise InputError(f"unknown {key} {given!r}; {suggestion(name, choices)}")
        force_setattr(self, key, name)

    def _check_count(self, key: str, least: int, most: int) -> None:
        given = getattr(self, key)
        if given is not None and not (type(given) is int and least <= given <= most):
            raise InputError(f"{key} is {given!r}; give a whole number from {least} to {most}")
