"""The controls of the search page, filled in from its URL."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import NamedTuple

from django.http import QueryDict
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from journal.models import Element, Site
from presentation.folding import fold
from presentation.wording import vocabulary
from search.filters import PARAMETERS
from search.models import EventText

MAIN = ("q", "from", "to", "site")
FURTHER = ("station", "element", "kind", "type", "severity", "code", "person", "source", "train")
PERIODS = (
    (_("Last hour"), "-1h", None),
    (_("Last 24 hours"), "-24h", None),
    (_("Yesterday"), "yesterday", "yesterday"),
    (_("Last 7 days"), "-7d", None),
    (_("Any time"), None, None),
)
_HINTS: Mapping[str, StrOrPromise] = {
    "q": _("point, lamp, a name …"),
    "from": "20.12.2026. 14:05",
    "to": _("now"),
}
_TYPES = {
    "fault.raised": _("Faults and disturbances"),
    "fault": _("Faults and disturbances, and their ends"),
    "command": _("Commands"),
    "command.refused": _("Refused commands"),
    "counter": _("Counted operations"),
    "route.changed": _("Routes"),
    "signal.changed": _("Signals"),
    "point.changed": _("Points"),
    "section.changed": _("Sections"),
    "crossing.changed": _("Level crossings"),
    "alarm": _("Work on alarms"),
    "maintenance": _("Maintenance windows"),
    "measurement": _("Measurements"),
    "input": _("Raw inputs"),
    "source.heartbeat": _("Heartbeats"),
}
_MOST_SUGGESTIONS = 2_000
_MOST_EVENT_TEXTS = 50_000


class SearchControl(NamedTuple):
    """A text box or, with `choices`, a list."""

    name: str
    label: StrOrPromise
    value: str
    hint: StrOrPromise
    choices: list[tuple[str, StrOrPromise]] | None


def controls(
    names: Iterable[str], query: QueryDict, sites: Mapping[str, str]
) -> list[SearchControl]:
    """The form's controls, one for each value, so that whatever a link asked for survives the next
    search.
    """
    lists: dict[str, Mapping[str, StrOrPromise]] = {
        "site": sites,
        "kind": vocabulary.KINDS,
        "type": _TYPES,
        "severity": vocabulary.SEVERITIES,
    }
    found = []
    for name in names:
        for value in query.getlist(name) or [""]:
            choices = list(lists[name].items()) if name in lists else None
            if choices is not None and value and value not in lists[name]:
                choices.append((value, value))
            label = PARAMETERS[name].label
            found.append(SearchControl(name, label, value, _HINTS.get(name, ""), choices))
    return found


def suggestions(sites: list[Site]) -> dict[str, list[str]]:
    """Values worth offering for each text box."""
    elements = list(
        Element.objects.filter(site__in=sites).values_list("name", "station")[:_MOST_SUGGESTIONS]
    )
    texts = EventText.objects.filter(site__in=sites).exclude(code=None, actor=None)
    codes_and_actors = set(texts.values_list("code", "actor")[:_MOST_EVENT_TEXTS])
    columns = {
        "element": (elements, 0),
        "station": (elements, 1),
        "code": (codes_and_actors, 0),
        "person": (codes_and_actors, 1),
    }
    return {
        name: sorted({value for row in rows if (value := row[index])})[:_MOST_SUGGESTIONS]
        for name, (rows, index) in columns.items()
    }


def similar_elements(sites: list[Site], typed: str) -> list[str]:
    """The names that may have been meant by one that no element has, the likeliest first."""
    elements = Element.objects.filter(site__in=sites).values_list("name", flat=True)
    names = {name: fold(name) for name in elements[:_MOST_EVENT_TEXTS]}
    close = get_close_matches(fold(typed), set(names.values()), n=5)
    return [name for folded in close for name in sorted(names) if names[name] == folded]
