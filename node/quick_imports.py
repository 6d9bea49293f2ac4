"""Importing is most of the time that a node or a command takes to start."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

_CERTIFICATES = "SSL_CERT_FILE"


@contextmanager
def quick_imports() -> Iterator[None]:
    """Spare the imports in this block two costs that bring nothing.

    The collector would walk the growing heap again and again, though all of it lives on. And
    aiohttp would load every certificate, though only a client of an https URL needs them.
    """
    certificates = os.environ.get(_CERTIFICATES)
    os.environ[_CERTIFICATES] = os.devnull
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if certificates is None:
            del os.environ[_CERTIFICATES]
        else:
            os.environ[_CERTIFICATES] = certificates
