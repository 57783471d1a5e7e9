"""Learns a site's wiring and track from its recorded contacts and states."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import msgspec
import yaml
from django.utils.translation import gettext as _

from history.events import History
from history.interpretation import ContactReport, interpret, outputs_of
from history.wiring import CONTACT_CHANGED
from interlocking.layout.learning.log import LoggedState
from interlocking.layout.learning.railway import LearntRailway, learn
from interlocking.layout.model import Layout
from interlocking.layout.problems import LayoutError
from interlocking.loader import parse_layout
from journal import times
from journal.bulk import execute
from journal.errors import InputError
from journal.models import Site
from journal.times import EARLIEST, LATEST, to_ms
from lineside.setup.channels import Channels

# More adds nothing to what is learnt, and the latest show the railway as it now is.
MOST_EVENTS = 300_000
_TYPES = (CONTACT_CHANGED, "section.changed", "point.changed", "signal.changed")
_HEADING = "# Learnt from the log. Its lengths are not known: those below only let it be drawn.\n"

_decode = msgspec.json.Decoder(dict[str, Any]).decode


@dataclass
class Learnt:
    """A wiring and a layout for a site, and what they rest on."""

    channels: Channels
    railway: LearntRailway
    layout_text: str
    layout: Layout | None


def learn_site(channels: Channels) -> Learnt:
    """Learn the track under a site's wiring with its changes. Raises InputError without states."""
    reports, recorded = _read(channels.history)
    if not (reports or recorded):
        raise InputError(
            _("This site has no relay contacts or states to learn from: import a relay log first.")
        )
    states = [*recorded, *_derived(channels, reports)]
    railway = learn(sorted(states, key=lambda each: each.at_ms))
    text, layout = _layout(channels.site, railway) if railway.joints else ("", None)
    return Learnt(channels, railway, text, layout)


def _read(history: History) -> tuple[dict[str, list[ContactReport]], list[LoggedState]]:
    """Each contact's reports, and the states that equipment itself reported, in order."""
    events = history.events().filter(part=0, type__in=_TYPES, time__lte=times.now())
    columns = ("time", "seq", "id", "source", "type", "element", "data_json")
    latest = events.order_by("-time").values_list(*columns)[:MOST_EVENTS]
    rows = execute(*latest.query.sql_with_params())
    reports, states = defaultdict(list), []
    rows.sort(key=lambda row: (row[0], row[1] is None, row[1] or 0, *row[2:4]))
    for number, (time, _seq, _id, source, type, element, data_json) in enumerate(rows):
        data = _decode(data_json)
        if type != CONTACT_CHANGED:
            states.append(_state(time, type, element, data))
        elif element and data.get("state") in ("up", "down"):
            place = (time, False, number, "", source, 0, time, time, element)
            reports[element].append(ContactReport(*place, element, data["state"] == "up"))
    return dict(reports), states


def _derived(
    channels: Channels, reports: Mapping[str, list[ContactReport]]
) -> Iterator[LoggedState]:
    for output in outputs_of(channels.wirings(), channels.name_of).values():
        if output.is_state:
            own = sorted(each for contact in output.contacts for each in reports.get(contact, ()))
            for time, change, _report in interpret(output, EARLIEST, LATEST, [], own, None):
                yield _state(time, *change)


def _state(time: datetime, type: str, element: str, data: dict[str, Any]) -> LoggedState:
    kind = type.removesuffix(".changed")
    return LoggedState(to_ms(time), kind, element, data["state"], bool(data.get("locked")))


def _layout(site: Site, railway: LearntRailway) -> tuple[str, Layout]:
    document = railway.layout_file(site.code, site.name, site.timezone)
    text = _HEADING + yaml.safe_dump(
        document, allow_unicode=True, sort_keys=False, default_flow_style=None, width=200
    )
    try:
        return text, parse_layout(text.encode(), site.code)[0]
    except LayoutError as error:
        raise InputError(
            _("What the log shows does not make a layout: %(problem)s") % {"problem": error}
        ) from None
