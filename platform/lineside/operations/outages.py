"""Tells a database that is away or busy from a fault in Lineside."""

import sys
import time

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.views.defaults import server_error
from psycopg.errors import DiskFull, ReadOnlySqlTransaction

from journal.waiting import is_lock_timeout

_FULL_DISK_COUNTS_S = 30
_full_disk_until = 0.0


def is_outage(error: BaseException) -> bool:
    is_read_only = isinstance(error.__cause__, ReadOnlySqlTransaction)
    return is_read_only or isinstance(error, OperationalError | InterfaceError)


def note_outage(error: BaseException) -> None:
    """Another machine's disk is known to be full only from a write that it has refused."""
    global _full_disk_until
    if isinstance(error.__cause__, DiskFull):
        _full_disk_until = time.monotonic() + _FULL_DISK_COUNTS_S


def met_full_disk_lately() -> bool:
    return time.monotonic() < _full_disk_until


def error_page(request: HttpRequest) -> HttpResponse:
    error = sys.exception()
    if error is None or not is_outage(error):
        return server_error(request)
    note_outage(error)
    page = render_to_string("503.html", {"is_busy": is_lock_timeout(error)})
    return HttpResponse(page, status=503, headers={"Retry-After": "1"})
