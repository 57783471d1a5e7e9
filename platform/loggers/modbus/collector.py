"""Polls a module into the outbox."""

import threading
import time
from contextlib import closing
from datetime import datetime, timedelta

from journal import times
from loggers.collecting.delivery import FailureLog
from loggers.collecting.observations import EquipmentError, Observation, Sample, interruption
from loggers.collecting.observer import TOLERANCE_S, Observer
from loggers.collecting.outbox import Outbox
from loggers.collecting.recorder import Recorder
from loggers.modbus.config import ModbusConfig
from loggers.modbus.device import ModbusDevice

# A crossing cannot open and close again within this time, so its timer may run on.
_SHORT_BREAK_S = 10
_RECONNECT_S = 1


class PolledObserver:
    """An observer that is kept over short breaks in the polling, and notes every break."""

    def __init__(self, config: ModbusConfig, recorder: Recorder) -> None:
        self._config = config
        self._recorder = recorder
        self._observer: Observer | None = None
        self._seen_at_s: float | None = None

    def is_fresh(self, now_s: float) -> bool:
        return self._seen_at_s is not None and self._late_s(now_s) <= _SHORT_BREAK_S

    def start_again(self) -> None:
        self._observer = None

    def see(self, now_s: float, sample: Sample, failure: str = "") -> list[Observation]:
        """`failure` is what has gone wrong since the last sample."""
        if self._observer is None or not self.is_fresh(now_s):
            self._observer = Observer(self._config, self._recorder.open_faults)
        late_s, notes = self._late_s(now_s), []
        if late_s > TOLERANCE_S:
            self._observer.note_short_break()
        if late_s > (self._config.poll_s if failure else _SHORT_BREAK_S):
            unread_s = late_s + self._config.poll_s
            notes.append(interruption(now_s, f"{unread_s:.1f} s: {failure or 'it was slow'}"))
        self._seen_at_s = now_s
        return [*self._observer.see(now_s, sample), *notes]

    def _late_s(self, now_s: float) -> float:
        return 0 if self._seen_at_s is None else now_s - self._seen_at_s - self._config.poll_s


def collect(config: ModbusConfig, outbox: Outbox, stop: threading.Event) -> None:
    """Read the module into the outbox until stopped.

    While the module is away or the disk is full, heartbeats stop: that time is unknown.
    """
    recorder, failures = Recorder(config.source, outbox), FailureLog(config, "reading the module")
    observer, epoch = PolledObserver(config, recorder), _epoch()
    with closing(ModbusDevice(config)) as device:
        pause_s, failure = 0.0, ""
        while not stop.wait(pause_s):
            began_s = time.monotonic()
            try:
                sample = device.read()
                # One epoch keeps equal times equal, until the system's clock is set.
                if abs(_epoch() - epoch) > timedelta(seconds=0.25):
                    epoch = _epoch()
                failure = failure or device.retried
                recorder.record(observer.see(time.monotonic(), sample, failure), epoch)
            except EquipmentError as error:
                failures.failed(error)
                failure = str(error)
                is_fresh = observer.is_fresh(time.monotonic())
                pause_s = min(config.poll_s, _RECONNECT_S) if is_fresh else _RECONNECT_S
            except OSError as error:
                failures.failed(error)
                observer.start_again()
                failure, pause_s = str(error), _RECONNECT_S
            else:
                failures.succeeded()
                failure, pause_s = "", max(0, began_s + config.poll_s - time.monotonic())


def _epoch() -> datetime:
    """When the monotonic clock was at zero, to the millisecond."""
    epoch = times.now() - timedelta(seconds=time.monotonic())
    return epoch.replace(microsecond=epoch.microsecond // 1000 * 1000)
