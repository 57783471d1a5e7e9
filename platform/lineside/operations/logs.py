"""Keeps the log readable while a server is away."""

import logging
import time

from django.db import InterfaceError, OperationalError
from kombu.exceptions import OperationalError as BrokerError

_OUTAGES = (OperationalError, InterfaceError, BrokerError)
_REPEAT_AFTER_S = 30


class BriefOutages(logging.Filter):
    """A log filter that shortens an outage to one line now and then, since every task and request
    fails alike.
    """

    def __init__(self) -> None:
        super().__init__()
        self._quiet_until = 0.0

    def filter(self, record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        if isinstance(error, _OUTAGES):
            record.msg, record.args = "A server is in trouble: %s", (str(error).partition("\n")[0],)
            record.exc_info = record.exc_text = None
        elif getattr(record, "status_code", None) != 503:
            return True
        if time.monotonic() < self._quiet_until:
            return False
        self._quiet_until = time.monotonic() + _REPEAT_AFTER_S
        return True
