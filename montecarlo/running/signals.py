"""Turning Ctrl-C and SIGTERM into exceptions, so that a study saves its work before it stops."""

import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_DEFAULT_HANDLERS: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}
_received: list[int] = []


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise an exception on either signal, unless the program has its own handler for it."""
    in_main = threading.current_thread() is threading.main_thread()
    defaults = _DEFAULT_HANDLERS if in_main else {}
    handled = [number for number in defaults if signal.getsignal(number) == defaults[number]]
    for number in handled:
        signal.signal(number, _on_signal)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, _DEFAULT_HANDLERS[number])
            _received.clear()


def stop_if_signalled() -> None:
    """Raise again for a signal that was received: Python discards an exception in a finaliser."""
    if _received:
        raise KeyboardInterrupt if _received[0] == signal.SIGINT else SystemExit(128 + _received[0])


def raised_by_signal(error: BaseException) -> bool:
    """Say whether the error came from a signal handler, either this module's or the program's."""
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    codes = {getattr(handler, "__code__", None) for handler in handlers}
    frames = traceback.walk_tb(error.__traceback__)
    return bool(_received) or any(frame.f_code in codes for frame, _ in frames)


def _on_signal(number: int, frame: Any) -> None:
    _received.append(number)
    stop_if_signalled()
