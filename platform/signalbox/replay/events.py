"""Events as the replay and the panel read them: by the hundred, so without making models."""

from datetime import datetime
from typing import Any, NamedTuple

import msgspec
from django.db.models import QuerySet

from history.models import HistoryEvent
from journal.bulk import execute
from journal.events import DESK_SOURCE
from signalbox.replay.state import STATE_SUFFIX

_decode = msgspec.json.Decoder(dict[str, Any]).decode


class ReplayEvent(NamedTuple):
    position: int
    time: datetime
    source: str
    type: str
    element: str | None
    actor: str | None
    data_json: str
    part: int

    @property
    def data(self) -> dict[str, Any]:
        return _decode(self.data_json)

    @property
    def is_state(self) -> bool:
        return (
            self.type.endswith(STATE_SUFFIX) and bool(self.element) and self.source != DESK_SOURCE
        )


def read_events(events: QuerySet[HistoryEvent]) -> list[ReplayEvent]:
    rows = execute(*events.values_list(*ReplayEvent._fields).query.sql_with_params())
    return list(map(ReplayEvent._make, rows))
