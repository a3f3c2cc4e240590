"""Stopping cleanly on Ctrl-C and SIGTERM."""

import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_USUAL: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_received: list[int] = []


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Let both unwind the stack, unless the program handles them in a way of its own."""
    in_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in _USUAL if in_main and signal.getsignal(number) == _USUAL[number]]
    for number in ours:
        signal.signal(number, _on_signal)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, _USUAL[number])
            _received.clear()


def stop_if_signalled() -> None:
    """Python discards an exception raised inside a finaliser, so long loops must ask again."""
    if _received:
        raise KeyboardInterrupt if _received[0] == signal.SIGINT else SystemExit(128 + _received[0])


def raised_by_signal(error: BaseException) -> bool:
    """Whether it came from a signal's handler: ours, or the program's own."""
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    codes = {getattr(handler, "__code__", None) for handler in handlers}
    frames = traceback.walk_tb(error.__traceback__)
    return bool(_received) or any(frame.f_code in codes for frame, _ in frames)


def _on_signal(number: int, frame: Any) -> None:
    _received.append(number)
    stop_if_signalled()
