"""What still looks wrong or unfinished in the way that a site is set up."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

from django.db.models import Count
from django.utils.translation import gettext as _

from diagnostics.models import Alarm, Origin
from interlocking.layout.model import Layout
from lineside.setup.activity import latest_reports
from lineside.setup.channels import Channels
from lineside.setup.names import compare_names, listed
from presentation.links import page_url
from presentation.wording.vocabulary import fault_name, kind_name, state_name

# The states in which sound equipment spends little of its time.
_RARE_STATES = {
    "section": ("occupied",),
    "signal": ("dark",),
    "point": ("moving", "lost"),
    "crossing": ("closed", "warning"),
}
_REPORTS, _LEAST_REPORTS, _MOSTLY = 40, 6, 0.8
_MOST_CLASHES = 12
_NOT_FROM_THE_LAYOUT = (Origin.FAULT, Origin.CONDITION, Origin.SYSTEM)


class Finding(NamedTuple):
    """One thing to look at, and the page on which it is mended. The tone is a badge's."""

    tone: str
    text: str
    url: str


def findings(channels: Channels, layout: Layout | None) -> list[Finding]:
    found = [*_of_wiring(channels), *(_of_names(channels, layout) if layout else ())]
    if layout:
        found += _of_alarms(channels)
    return sorted(found, key=lambda each: each.tone != "warning")


def _of_wiring(channels: Channels) -> Iterator[Finding]:
    site = channels.site
    page = page_url("setup:wiring", site)
    if channels.is_changed:
        yield Finding("warning", _("The wiring has changes that are not recorded yet."), page)
    if silent := [c for c, own in channels.recorded.items() if own and c not in channels.activity]:
        text = _("The wiring uses contacts that the log does not have: %(names)s.")
        yield Finding("warning", text % {"names": listed(silent)}, page)
    for kind, states in _RARE_STATES.items():
        if names := _mostly_in(channels, kind, states):
            text = _("These are “%(state)s” most of the time. Is a contact inverted? %(names)s.")
            text %= {"state": state_name(kind, states[0]), "names": listed(names)}
            yield Finding("warning", text, page_url("setup:wiring", site, q=names[0]))
    if channels.unexplained:
        text = _("These contacts are still unexplained: %(names)s.")
        text %= {"names": listed(channels.unexplained)}
        yield Finding("unknown", text, page_url("setup:wiring", site, show="unexplained"))


def _mostly_in(channels: Channels, kind: str, states: Sequence[str]) -> list[str]:
    elements = channels.in_force.elements
    wired = [channels.name_of(name) for name, each in elements.items() if each.kind == kind]
    reports = latest_reports(channels.history, wired, _REPORTS, type=f"{kind}.changed")
    found = []
    for name, own in reports.items():
        spent = (b.time - a.time for a, b in pairwise(own) if a.state in states)
        is_most = sum(spent, timedelta()) > _MOSTLY * (own[-1].time - own[0].time)
        found += [name] if len(own) >= _LEAST_REPORTS and is_most else []
    return sorted(found)


def _of_names(channels: Channels, layout: Layout) -> Iterator[Finding]:
    names, page = compare_names(channels.site, layout), page_url("setup:names", channels.site)
    if names.unmatched:
        text = _("These logged names match nothing in the layout: %(names)s.")
        # A power supply or a door is rightly in no layout.
        tone = "warning" if any(e.kind or e.offers for e in names.unmatched) else "unknown"
        yield Finding(tone, text % {"names": listed([e.name for e in names.unmatched])}, page)
    for name, logged, drawn in names.clashes[:_MOST_CLASHES]:
        text = _("The log and the layout differ on what “%(name)s” is: %(logged)s, or %(drawn)s.")
        text %= {"name": name, "logged": kind_name(logged), "drawn": kind_name(drawn)}
        yield Finding("warning", text, page)
    if names.unlogged:
        text = _("The log has nothing of these elements of the layout: %(names)s.")
        yield Finding("unknown", text % {"names": listed(names.unlogged)}, page)


def _of_alarms(channels: Channels) -> Iterator[Finding]:
    """Lineside's own conclusions from the layout, of which a mistake in it brings many."""
    alarms = Alarm.objects.filter(site=channels.site).exclude(origin__in=_NOT_FROM_THE_LAYOUT)
    counts = alarms.values_list("code").annotate(number=Count("id")).order_by("-number", "code")
    if counts:
        text = _(
            "With this layout, the log gives these alarms: %(alarms)s."
            " Many of one kind point to a mistake in the wiring or the track."
        )
        named = listed([f"{fault_name(code)} ({number})" for code, number in counts])
        yield Finding(
            "unknown", text % {"alarms": named}, page_url("diagnostics:alarms", channels.site)
        )
