"""What a library must leave as it found it."""

import gc
import logging
import os
import resource
import signal
import sys
import warnings


def global_state():
    loggers = [logging.getLogger(), logging.getLogger("amends")]
    return {
        "signals": [signal.getsignal(number) for number in signal.Signals],
        "blocked signals": signal.pthread_sigmask(signal.SIG_BLOCK, []),
        "logging": [(each.level, list(each.handlers)) for each in loggers],
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count() > 0),
        "path": list(sys.path),
        "streams": (sys.stdin, sys.stdout, sys.stderr),
        "environment": dict(os.environ),
        "warnings": (list(warnings.filters), warnings.showwarning),
        "open files": resource.getrlimit(resource.RLIMIT_NOFILE),
        "folder": os.getcwd(),  # noqa: PTH109
    }
