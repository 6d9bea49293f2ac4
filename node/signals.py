"""A signal that was ignored at the start, as by nohup or for a background job, must stay so."""

import signal


def is_ignored(number: signal.Signals) -> bool:
    return signal.getsignal(number) == signal.SIG_IGN
