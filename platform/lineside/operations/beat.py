"""Celery's beat on the monotonic clock."""

import time
from typing import Any, cast

from celery.beat import Scheduler
from celery.schedules import schedule


class MonotonicScheduler(Scheduler):
    """Celery's own goes by the time of day, so it stops for as long as the clock was set back."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._due_at: dict[str, float] = {}
        super().__init__(*args, **kwargs)

    def tick(self, *args: Any, **kwargs: Any) -> float:
        for name, entry in self.schedule.items():
            next_at = time.monotonic() + cast(schedule, entry.schedule).seconds
            if self._due_at.setdefault(name, next_at) <= time.monotonic():
                self._due_at[name] = next_at
                self.apply_entry(entry, producer=self.producer)
        return max(0.0, min(self._due_at.values()) - time.monotonic())
