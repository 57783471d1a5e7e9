"""Whether a site infers faults, and by which thresholds. The latest event holds for all time."""

from contextlib import suppress
from typing import Annotated, Any

import msgspec
from django.utils.translation import gettext as _
from msgspec import Meta

from history.events import History, history_of
from journal import times
from journal.audit import desk_event
from journal.errors import InputError
from journal.events import DESK_SOURCE, NewEvent
from journal.models import Site

INFERENCE_SET = "site.inference_set"


class InferenceSettings(msgspec.Struct, frozen=True, kw_only=True):
    """The data of the event. docs/maintainers/inference.md says what each threshold does."""

    on: bool = False
    stop_shown_s: Annotated[float, Meta(ge=0, le=60)] = 5.0
    occupied_s: Annotated[float, Meta(ge=0, le=30)] = 1.2
    neighbours_clear_s: Annotated[float, Meta(ge=0.5, le=30)] = 5.0
    flicker_s: Annotated[float, Meta(ge=0.1, le=10)] = 2.0
    slow_throw_percent: Annotated[float, Meta(ge=10, le=500)] = 50.0
    button_s: Annotated[float, Meta(ge=5, le=3600)] = 60.0
    release_percent: Annotated[float, Meta(ge=1, le=100)] = 10.0
    overspeed_percent: Annotated[float, Meta(ge=0, le=100)] = 10.0
    occupation_factor: Annotated[float, Meta(ge=2, le=100)] = 5.0


def settings_of(history: History) -> InferenceSettings:
    stated = history.events().filter(type=INFERENCE_SET, source=DESK_SOURCE)
    for event in stated.order_by("-time", "-id"):
        with suppress(msgspec.ValidationError):
            return msgspec.convert(event.data, InferenceSettings)
    return InferenceSettings()


def turning_on(site: Site, *, actor: str) -> list[NewEvent]:
    """The event that turns inference on, for `journal.append`; none if it is on already."""
    return changing(site, actor=actor, on=True)


def changing(site: Site, *, actor: str, **values: Any) -> list[NewEvent]:
    """The event that changes some settings and keeps the rest; none if they are so already."""
    history = history_of(site)
    before = settings_of(history)
    try:
        after = msgspec.convert(msgspec.structs.asdict(before) | values, InferenceSettings)
    except msgspec.ValidationError as error:
        problem = str(error).replace("`$.", "`")
        raise InputError(_("A threshold is out of range: %s") % problem) from None
    if after == before:
        return []
    # The later of two changes must win, also within one millisecond or after a clock was set back.
    earlier = history.events().filter(type=INFERENCE_SET, source=DESK_SOURCE)
    time = max([times.now(), *(each.time + times.MILLISECOND for each in earlier)])
    return [desk_event(INFERENCE_SET, msgspec.structs.asdict(after), time, actor)]
