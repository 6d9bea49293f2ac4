"""Users' code as bytes, for a process that cannot import it."""

import sys
import sysconfig
from collections.abc import Mapping
from types import ModuleType

import cloudpickle

from consensus.user_code import OWN_PACKAGES, Factory


def pack(factories: Mapping[str, Factory]) -> bytes:
    """`pickle.loads` gives them back. Installed libraries go by name, and all else by value."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [each for each in _users_modules() if each.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        packed: bytes = cloudpickle.dumps(dict(factories))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return packed


def _users_modules() -> list[ModuleType]:
    installed = tuple(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))
    return [
        module
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] not in OWN_PACKAGES
        and getattr(module, "__name__", None) == name
        and (path := getattr(module, "__file__", None))
        and not path.startswith(installed)
    ]
