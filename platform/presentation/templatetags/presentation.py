"""The parts that all pages share: `{% load presentation %}`."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from django import template
from django.utils.html import format_html
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from history.archive.reading import Periods, archived_periods
from history.models import HistoryEvent
from journal.access import Right, may
from journal.models import Site
from journal.times import format_instant, to_ms
from presentation import charts
from presentation.archive import archived_sentence
from presentation.links import event_url, page_url, replay_url
from presentation.navigation import Navigation, navigation_for
from presentation.wording import sentences, vocabulary

register = template.Library()
register.filter("fault_name", vocabulary.fault_name)
register.filter("counter_name", vocabulary.counter_name)
register.filter("kind_name", vocabulary.kind_name)
register.filter("percent", vocabulary.percent)
register.filter("iso", format_instant)
register.simple_tag(page_url)
register.simple_tag(event_url)
register.simple_tag(replay_url)

_LONGEST_NAME = 60


@register.simple_tag(takes_context=True)
def navigation(context: template.Context) -> Navigation:
    return navigation_for(context["request"]) if "request" in context else Navigation()


@register.filter
def instant(time: datetime | None, site: Site) -> str:
    """A site's time to the millisecond, with the offset that tells the autumn hours apart."""
    if not time:
        return vocabulary.NOTHING
    local = time.astimezone(site.zone).isoformat(" ", "milliseconds")
    return format_html(
        '<time datetime="{}">{} <small>{}</small></time>',
        format_instant(time),
        local[:23],
        local[23:],
    )


@register.filter
def minute(time: datetime | None, site: Site) -> str:
    if not time:
        return vocabulary.NOTHING
    local = time.astimezone(site.zone).isoformat(" ", "seconds")
    return format_html(
        '<time datetime="{}" title="{}">{}</time>', format_instant(time), local, local[:16]
    )


@register.filter
def duration(seconds: float | None) -> str:
    return vocabulary.duration(seconds) if isinstance(seconds, int | float) else vocabulary.NOTHING


@register.simple_tag
def badge(tone: str, label: str) -> str:
    return format_html('<span class="badge {}">{}</span>', tone, label)


@register.simple_tag
def site_label(site: Site) -> str:
    mark = badge("simulated", _("Simulated")) if site.simulated else ""
    return format_html("{} {}", site.name, mark)


@register.simple_tag
def element_link(site: Site, name: str | None) -> str:
    if not name:
        return ""
    url = page_url("element", site, name=name)
    shown = name if len(name) <= _LONGEST_NAME else Truncator(name).chars(_LONGEST_NAME)
    return format_html('<a href="{}">{}</a>', url, shown)


@register.inclusion_tag("presentation/archived.html", takes_context=True)
def archived(context: template.Context, periods: Periods, *, hidden: bool = False) -> Any:
    """A notice for each site whose period is archived, from which it can be brought back."""
    request = context["request"]
    notices = [
        {
            "period": each,
            "sentence": archived_sentence(each),
            "may_ask": may(request.user, Right.EXPORT, each.site),
            "start": start,
            "end": end or each.end,
        }
        for each in archived_periods(periods)
        for start, end in [periods[each.site]]
    ]
    return {"notices": notices, "next": request.get_full_path(), "hidden": hidden}


@register.inclusion_tag("presentation/event_table.html")
def event_table(events: Iterable[HistoryEvent], **options: Any) -> Any:
    """A table of events.

    Options: `show_site`, `brief` (no element or person), `ticks` (the id of their form).
    """
    sites: dict[int, Site] = {}
    rows = []
    for event in events:
        site = sites.get(event.site_id) or sites.setdefault(event.site_id, event.site)
        rows.append(
            {
                "key": f"{site.code}:{event.position}"
                + (f":{event.part}:{to_ms(event.time)}" if event.part else ""),
                "url": event_url(site, event.position)
                + (f"?part={event.part}" if event.part else ""),
                "mark": _("derived")
                if event.is_derived
                else _("corrected")
                if event.overlaid
                else "",
                "time": instant(event.time, site),
                "site": site_label(site) if options.get("show_site") else "",
                "badge": event_badge(event),
                "sentence": sentences.stored_sentence(
                    event.type, event.element, event.data_json, site.zone
                ),
                "element": element_link(site, event.element),
                "actor": event.actor or "",
                "replay_url": replay_url(site, event.time, event.element),
            }
        )
    return {"rows": rows, **options}


@register.simple_tag
def severity_badge(severity: str) -> str:
    return badge(severity, vocabulary.word(vocabulary.SEVERITIES, severity))


@register.simple_tag
def event_badge(event: HistoryEvent) -> str:
    match event.type:
        case "fault.raised":
            return severity_badge(event.data["severity"])
        case "fault.cleared":
            return badge("ok", _("Cleared"))
        case "command.refused":
            return badge("unknown", _("Refused"))
        case "counter.incremented":
            return badge("info", _("Counted"))
    return ""


@register.inclusion_tag("presentation/chart.html")
def trend(
    points: Sequence[charts.Reading],
    site: Site,
    label: str = "",
    unit: str = "",
    limits: charts.Limits = (),
    height: int = 170,
) -> dict[str, Any]:
    chart = charts.trend_chart(points, site.zone, limits or (), height) if points else None
    return {"chart": chart, "label": label, "unit": unit}


@register.inclusion_tag("presentation/chart.html")
def bars(
    items: Sequence[Mapping[str, Any]],
    label: str = "",
    unit: str = "",
    limits: charts.Limits = (),
    height: int = 170,
) -> dict[str, Any]:
    chart = charts.bar_chart(items, limits or (), height) if items else None
    return {"chart": chart, "label": label, "unit": unit}
