"""A progress bar: tqdm's if it is installed, otherwise one line on stderr."""

import sys
import time
from typing import Any

_DELAY = 2.0
_WIDTH = 30


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


class _Line:
    """The part of tqdm's interface that is used here."""

    def __init__(self, total: int) -> None:
        self.total, self.n = total, 0

    def update(self, gain: int) -> None:
        self.n += gain
        filled = "#" * (_WIDTH * self.n // self.total)
        line = f"\rdiscgof: [{filled:<{_WIDTH}}] {self.n}/{self.total}"
        print(line, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print(file=sys.stderr)


class Progress:
    """`wanted=None` shows the bar once a run that someone watches has passed two seconds."""

    def __init__(self, total: int, wanted: bool | None) -> None:
        self._total = total
        self._wanted = False if sys.stderr is None else wanted  # Windows' pythonw has no stderr
        self._began = time.monotonic()
        self._bar: Any = None

    def show(self, done: int) -> None:
        if self._wanted is None and time.monotonic() - self._began > _DELAY:
            self._wanted = _is_watched()
        if not self._wanted:
            return
        if self._bar is None:
            self._bar = self._open(done)
        self._bar.update(done - self._bar.n)

    def _open(self, done: int) -> Any:
        try:
            from tqdm import tqdm
        except ImportError:
            return _Line(self._total)
        # tqdm's monitor thread would outlive the call.
        unmonitored = type("Bar", (tqdm,), {"monitor_interval": 0})
        return unmonitored(total=self._total, initial=done, desc="discgof", unit="")

    def __enter__(self) -> "Progress":
        self.show(0)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._bar is not None:
            if kind is None:
                self.show(self._total)
            self._bar.close()
