"""The runtime's own clock. Timers run on it, so a step of the system clock changes none."""

import time
from datetime import datetime, timedelta

from journal import times


class Clock:
    """Counts milliseconds of running. It stands still while the runtime is down or halted."""

    def __init__(self, now_ms: int) -> None:
        self._zero_ms = time.monotonic_ns() // 1_000_000 - now_ms

    def now_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000 - self._zero_ms

    def origin(self) -> datetime:
        """The time of day at which this clock read zero, as the system clock now has it."""
        while True:
            before_ms, now, after_ms = self.now_ms(), times.now(), self.now_ms()
            # A pause between the readings would look like a step of the system clock.
            if after_ms - before_ms < 5:
                return now - timedelta(milliseconds=after_ms)
