"""The API's error responses: what is wrong and, where it is known, which item and field."""

from collections.abc import Mapping
from typing import Any

from rest_framework import exceptions
from rest_framework.response import Response

from journal.errors import (
    ArchiveError,
    ConflictError,
    InputError,
    InvalidEventError,
    RetiredSiteError,
)
from journal.waiting import is_lock_timeout
from lineside.operations.outages import is_outage, note_outage
from search.filters import InvalidSearchError
from signalbox.commands import RuntimeUnavailableError

_SEND_AGAIN = "Sending the request again is safe, but a command only with the same request_id."
SITE_IS_BUSY = f"Other work is holding this site. {_SEND_AGAIN}"


class RefusalError(Exception):
    def __init__(
        self, status: int, detail: str, *, item: int | None = None, field: str | None = None
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.item = item
        self.field = field

    def document(self) -> dict[str, Any]:
        detail = str(self) if self.item is None else f"item {self.item}, {self}"
        return {"detail": detail, "item": self.item, "field": self.field}


def handle(error: Exception, context: Mapping[str, Any]) -> Response | None:
    refusal = _as_refusal(error)
    if refusal is None:
        return None
    headers = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
    if refusal.status in (429, 503):
        headers["Retry-After"] = "1"
    return Response(refusal.document(), refusal.status, headers=headers)


def _as_refusal(error: Exception) -> RefusalError | None:
    match error:
        case RefusalError():
            return error
        case InvalidEventError():
            status = 409 if isinstance(error, ConflictError) else 400
            return RefusalError(status, str(error), item=error.index, field=error.field)
        case InvalidSearchError():
            return RefusalError(400, str(error), field=error.field)
        case ArchiveError():
            return RefusalError(503, str(error))
        case RetiredSiteError():
            return RefusalError(409, str(error))
        case InputError():
            return RefusalError(400, str(error))
        case exceptions.ValidationError(detail=dict(details)):
            field, problem = next(iter(details.items()))
            return RefusalError(400, f"{field}: {_first(problem)}", field=str(field))
        case exceptions.APIException():
            return RefusalError(error.status_code, _first(error.detail))
        case RuntimeUnavailableError():
            return RefusalError(503, str(error))
        case _ if is_lock_timeout(error):
            return RefusalError(503, SITE_IS_BUSY)
        case _ if is_outage(error):
            note_outage(error)
            return RefusalError(503, f"The database is away. {_SEND_AGAIN}")
    return None


def _first(detail: Any) -> str:
    while isinstance(detail, list | dict):
        detail = next(iter(detail.values() if isinstance(detail, dict) else detail))
    return str(detail)
