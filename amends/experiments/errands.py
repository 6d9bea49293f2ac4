"""One job on a worker: how it gets there, and how its result or its error comes back."""

import pickle
import sys
from collections.abc import Callable
from functools import cache, partial
from secrets import token_hex

from amends.experiments.encoding import encode
from amends.experiments.parcels import WORK, Parcel
from amends.experiments.release import release, source_digest
from consensus.errors import InputError, UserCodeError
from consensus.user_code import place_of, providing
from node.errors import Failure, one_line

Answer = tuple[str, bytes | str]  # its kind, and the result as JSON or else a message
DONE, UNFIT = "done", "unfit"

_ERRORS = {error.__name__: error for error in (InputError, UserCodeError, Failure)}
_digest_when_imported = cache(source_digest)
_PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"

# Source text, since a scheduler and a worker may lack Amends, and bytecode of another Python can
# crash them. Nothing is unpickled before the worker has proved to be like its caller.
_GREETING = """
import socket, sys
from importlib import metadata

try:
    from amends.experiments.release import release
    found = "Amends " + release()
except Exception as error:
    try:
        found = "an older or broken Amends %s (%s)" % (metadata.version("amends"), error)
    except metadata.PackageNotFoundError:
        found = "no Amends"
found += " under %s %d.%d" % (sys.implementation.name, *sys.version_info[:2])
if found != wanted:
    answer = "unfit", (
        "a worker on %s has %s, and this process has %s; install the same on both, and "
        "restart the one that changed" % (socket.gethostname(), found, wanted)
    )
elif job is None:
    answer = "done", b"null"
else:
    from amends.experiments.errands import perform
    answer = perform(*job)
"""


def errand(parcel: Parcel, arguments: tuple[object, ...]) -> Callable[[], Answer]:
    return _after_greeting((parcel.libraries, parcel.packed, pickle.dumps(arguments)))


def roll_call() -> Callable[[], Answer]:
    """Only asks whether the worker is fit."""
    return _after_greeting(None)


def result_of(answer: Answer) -> bytes:
    kind, content = answer
    if isinstance(content, bytes):
        return content
    raise _ERRORS.get(kind, InputError)(one_line(content))


def _after_greeting(job: object) -> Callable[[], Answer]:
    names = {
        "greeting": _GREETING,
        "wanted": f"Amends {release()} under {_PYTHON}",
        "job": job,
        "nonce": token_hex(8),  # Dask would answer a call that it has seen from its memory
    }
    return partial(eval, "exec(greeting, globals()) or answer", names)


def perform(libraries: dict[str, str], packed: bytes, arguments: bytes) -> Answer:
    """Runs on the worker. Each job gets a new copy of users' code, so none affects the next."""
    try:
        code = pickle.loads(packed)
    except Exception as error:  # a user's object can raise anything
        return UNFIT, _cannot_load(error)
    for name, digest in libraries.items():
        if _digest_when_imported(name) != digest:
            return UNFIT, f"a worker has another {name}; install the same there, and restart it"
    try:
        with providing(code):
            return DONE, encode(code[WORK](*pickle.loads(arguments)))
    except (InputError, UserCodeError, Failure) as error:
        if isinstance(error.__cause__, ImportError):
            return UNFIT, _cannot_load(error.__cause__)
        kind = next(name for name, each in _ERRORS.items() if isinstance(error, each))
        return kind, str(error)
    except ImportError as error:
        return UNFIT, _cannot_load(error)
    except (Exception, SystemExit) as error:  # its class may not exist where the answer goes
        return Failure.__name__, f"a run raised {error!r}; see {place_of(error)}"


def _cannot_load(error: BaseException) -> str:
    return (
        f"a worker cannot load your code: {type(error).__name__}: {error}; "
        "install the libraries that it uses on every worker"
    )
