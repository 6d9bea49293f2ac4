"""The kind `module:factory`: an adversary that a user wrote."""

import sys
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from importlib import import_module, invalidate_caches
from importlib.util import module_from_spec
from inspect import Parameter, signature
from typing import Any, ClassVar

from msgspec import json

from consensus.errors import InputError, naming, suggestion
from consensus.user_code import OWN_PACKAGES, Factory, cause_and_place, load_factory
from devnet.faults.adversary import HOOKS, Adversary
from devnet.faults.kind import Depth, Kind
from devnet.faults.settings import checked, parameters_of


@dataclass
class UsersOwn(Kind):
    summary: ClassVar = "does what an adversary of your own says"
    depth: ClassVar = Depth.SCHEME
    signs_twice: ClassVar = True

    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        try:
            json.encode(self.options, order="sorted")  # as they travel to a node or a worker
        except (TypeError, UnicodeError, RecursionError) as error:
            raise InputError(f"options: {error}; give numbers, text, lists and tables") from None

    def make(self, reference: str, importer: Callable[[str], object]) -> Adversary:
        factory = load_factory(reference, importer)
        if not _makes_adversaries(factory):
            raise InputError(
                f"{reference} is no adversary; name a subclass of amends.Adversary, or a function "
                "that is annotated to return one"
            )
        options = self._checked_options(reference, factory)
        try:
            adversary = factory(**deepcopy(options))
        except (Exception, SystemExit) as error:  # a user's factory can raise anything
            raise InputError(f"{reference} raised {cause_and_place(error)}") from None
        if not isinstance(adversary, Adversary):
            raise InputError(f"{reference} returned {adversary!r:.60}; return an Adversary")
        for name in dir(type(adversary)):
            if (
                name.startswith("on_")
                and name not in HOOKS
                and callable(getattr(type(adversary), name))
            ):
                raise InputError(f"{name} of {reference} is no hook; {suggestion(name, HOOKS)}")
        return adversary

    def _checked_options(self, reference: str, factory: Factory) -> dict[str, object]:
        parameters = parameters_of(factory)
        if all(each.kind != Parameter.VAR_KEYWORD for each in parameters.values()):
            for key in self.options.keys() - parameters.keys():
                fix = suggestion(key, parameters) if parameters else "it takes none"
                raise InputError(f"{reference} has no option {key!r}; {fix}")
        with naming(f"options of {reference}"):
            return checked(self.options, parameters)


def import_afresh(name: str) -> object:
    """A node lives long, and its user edits an adversary between one injection and the next."""
    invalidate_caches()
    is_known = name in sys.modules
    module = import_module(name)
    spec = module.__spec__
    if is_known and name.partition(".")[0] not in OWN_PACKAGES and spec and spec.loader:
        module = module_from_spec(spec)  # and no reload, which would change a policy beside it
        spec.loader.exec_module(module)
    return module


def _makes_adversaries(factory: Factory) -> bool:
    """Or a scenario's file could call any function, such as `subprocess:run`, with its options."""
    made = factory = getattr(factory, "func", factory)  # of a partial
    if not isinstance(factory, type):
        try:
            made = signature(factory, eval_str=True).return_annotation
        except (NameError, TypeError, ValueError):
            return False
    return isinstance(made, type) and issubclass(made, Adversary)
