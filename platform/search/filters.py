"""The one definition of a search, for the list, the API, the command line and exports."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from journal.errors import InputError
from journal.models import SYSTEM_SITE, Site
from journal.validation import SEVERITIES
from presentation.typed_time import TypedTime, read_time
from search.terms import Term, terms_of


class Parameter(NamedTuple):
    """One filter of a search. With `many` values it matches any; different filters must all."""

    label: StrOrPromise
    help: str
    many: bool = True


PARAMETERS = {
    "site": Parameter(gettext_lazy("Site"), "a site's code"),
    "from": Parameter(
        gettext_lazy("From"),
        "the earliest time: 2026-12-20T14:05Z, or in the site's time 20.12.2026. 14:05,"
        " yesterday, -2h",
        many=False,
    ),
    "to": Parameter(
        gettext_lazy("To"), "the last day, included, or the first time not included", many=False
    ),
    "q": Parameter(
        gettext_lazy("Text"),
        'words or "phrases" that must all occur, whatever their case, diacritics and script',
        many=False,
    ),
    "station": Parameter(gettext_lazy("Station"), "the station that the element belongs to"),
    "element": Parameter(gettext_lazy("Element"), "an element's name"),
    "kind": Parameter(gettext_lazy("Kind"), "the element's kind, such as point or signal"),
    "type": Parameter(gettext_lazy("Type"), "a type such as fault.raised, or a family: fault"),
    "severity": Parameter(gettext_lazy("Severity"), "fault or disturbance"),
    "code": Parameter(gettext_lazy("Code"), "a fault's code"),
    "person": Parameter(gettext_lazy("Person"), "who did it"),
    "source": Parameter(gettext_lazy("Source"), "who sent it"),
    "train": Parameter(
        gettext_lazy("Train"), "a train's number or a passage's id: what it ran over and past"
    ),
    "background": Parameter(
        gettext_lazy("Heartbeats, raw inputs and measurements"),
        "1 to include heartbeats, raw inputs and measurements, 0 to leave them out",
        many=False,
    ),
}
_SWITCH = {"1": True, "true": True, "yes": True, "on": True}
_SWITCH |= {"0": False, "false": False, "no": False, "off": False}
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_LONGEST_VALUE = 500


class InvalidSearchError(InputError):
    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field
        self.problem = problem


@dataclass(frozen=True)
class Search:
    """A checked search. `given` holds the values of each parameter that was given."""

    sites: list[Site]
    given: Mapping[str, list[str]]
    start: TypedTime | None
    end: TypedTime | None
    search_terms: list[Term]
    background: bool

    def period(self, site: Site) -> tuple[datetime | None, datetime | None]:
        """The search's start and end in a site's time zone. The end is not included."""
        start = self.start.start(site.zone) if self.start else None
        return start, self.end.end(site.zone, start) if self.end else None

    def describe(self) -> list[tuple[str, str]]:
        """Label and value of each filter, for the head of a printout."""
        shown = {name: ", ".join(values) for name, values in self.given.items()}
        if "site" in shown:
            shown["site"] = ", ".join(map(str, self.sites))
        # On paper, "yesterday" would mean another day by tomorrow.
        for name, index in (("from", 0), ("to", 1)):
            instants = [
                instant.astimezone(site.zone).isoformat(" ", "seconds")
                for site in self.sites
                if (instant := self.period(site)[index])
            ]
            if instants:
                shown[name] = ", ".join(dict.fromkeys(instants))
        if "background" in shown:
            shown["background"] = _("yes") if self.background else _("no")
        return [(str(PARAMETERS[name].label), text) for name, text in shown.items()]


def parse_search(
    parameters: Mapping[str, Any], sites: Iterable[Site], *, background: bool = False
) -> Search:
    """Read a query string or a plain mapping. `sites` are all that the asker may see.

    `background` says whether background events come when the parameters do not settle it.
    """
    given = {name: values for name in PARAMETERS if (values := _values(parameters, name))}
    for severity in given.get("severity", ()):
        if severity not in SEVERITIES:
            raise _not_among("severity", severity, SEVERITIES)
    if "background" in given:
        if (switch := given["background"][0].strip().lower()) not in _SWITCH:
            raise _not_among("background", switch, ("0", "1"))
        background = _SWITCH[switch]
    elif "type" in given:
        # Whoever names a type has asked for it, whichever it is.
        background = True
    search = Search(
        sites=_chosen_sites(given.get("site"), sites),
        given=given,
        start=_time(given, "from"),
        end=_time(given, "to"),
        search_terms=_terms(given.get("q", [""])[0]),
        background=background,
    )
    for start, end in map(search.period, search.sites):
        if start and end and end < start:
            raise InvalidSearchError("to", _("The period ends before it begins."))
    return search


def _values(parameters: Mapping[str, Any], name: str) -> list[str]:
    found = parameters.getlist(name) if hasattr(parameters, "getlist") else parameters.get(name)
    listed = found if isinstance(found, list | tuple) else [found]
    values = [str(each) for each in listed if each is not None and str(each).strip()]
    for value in values:
        if len(value) > _LONGEST_VALUE or _UNSTORABLE.search(value):
            raise InvalidSearchError(name, _("This is too long, or holds a forbidden character."))
    return list(dict.fromkeys(values)) if PARAMETERS[name].many else values[-1:]


def _chosen_sites(codes: list[str] | None, visible: Iterable[Site]) -> list[Site]:
    by_code = {site.code: site for site in visible}
    if codes is None:
        railway = [site for code, site in by_code.items() if code != SYSTEM_SITE]
        return railway or list(by_code.values())
    for code in codes:
        if code not in by_code:
            raise InvalidSearchError("site", _("There is no site “%(code)s”.") % {"code": code})
    return [by_code[code] for code in codes]


def _time(given: Mapping[str, list[str]], name: str) -> TypedTime | None:
    try:
        return read_time(given[name][0]) if name in given else None
    except ValueError as error:
        raise InvalidSearchError(name, str(error)) from None


def _terms(text: str) -> list[Term]:
    found = terms_of(text)
    if text and not found:
        raise InvalidSearchError("q", _("Search looks at letters and digits only: type some."))
    return found


def _not_among(name: str, value: str, choices: Iterable[str]) -> InvalidSearchError:
    problem = _("“%(value)s” is none of: %(choices)s.")
    return InvalidSearchError(name, problem % {"value": value, "choices": ", ".join(choices)})
