"""The page of a recurring fault, and its leading lead on an alarm."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from diagnostics.chart.address import View, chart_url, read_period
from diagnostics.chart.channels import Channel, site_channels, unique
from diagnostics.chart.spans import MsSpan
from diagnostics.patterns import wording
from diagnostics.patterns.candidates import AFTERMATH_MS, Change, Level, OfNeighbour
from diagnostics.patterns.leads import FEWEST_EPISODES, Findings, Lead, find_leads
from diagnostics.patterns.pictures import MOST_LAID_OVER, grid_svg, overlay_svg
from diagnostics.patterns.record import SiteRecord
from diagnostics.patterns.subjects import USUAL_PERIOD, Subject, subjects_in, usual_period
from history.timeline import Span
from journal.access import site_view
from journal.models import Site
from journal.times import from_ms, parse_instant, to_ms
from presentation.forms import NumberField, field, refusals_shown
from presentation.links import page_url
from presentation.wording.vocabulary import state_name

_WIDTH_PX = 900
_REACHES_S = (2, 10, 60, 600, AFTERMATH_MS // 1000)
_LONGEST_LIMIT_S = 3600
_MOST_OWN, _MOST_NEARBY, _MOST_SUBJECTS = 5, 4, 12
# A lead is called strong if chance would give it in fewer searches than this share.
_STRONG = 0.001


@site_view()
@require_safe
def patterns_page(request: HttpRequest, site: Site) -> HttpResponse:
    channel = _asked_channel(request, site)
    period = usual_period(site, channel)
    if request.GET.get("from") or request.GET.get("to"):
        with refusals_shown(request):
            period = read_period(site, request.GET, [channel], USUAL_PERIOD)
    under_ms = _asked_limit_ms(request)
    own = [each for each in site_channels(site, [channel.element]) if each.family != "reading"]
    subjects = [one for each in own for one in subjects_in(site, each, _in_ms(period), under_ms)]
    name = field(request, "what")
    if not name and subjects:
        first = min(subjects, key=lambda each: each[0].channel != channel)[0]
        channel, name = first.channel, first.name
    about = channel.label if channel.family == "state" else channel.element or site.name
    context = {
        "title": f"{_('Patterns')}: {about}",
        "site": site,
        "channel": channel,
        "what": name,
        "start": period[0],
        "end": period[1],
        "subjects": subjects[:_MOST_SUBJECTS],
        "chart_url": chart_url(site, [channel], period),
    }
    source = SiteRecord(site, Subject(channel, name, under_ms), _in_ms(period))
    if len(source.occurrences.starts):
        findings, described = _described(source)
        context |= described | _pictures(source, findings, field(request, "around"), period)
    return render(request, "diagnostics/chart/patterns.html", context)


@site_view()
@require_safe
def lead_part(request: HttpRequest, site: Site) -> HttpResponse:
    """An alarm's leading lead. It loads by itself, so that a long search holds up nothing."""
    subject = Subject(Channel.faults(field(request, "element")), field(request, "what"))
    try:
        last = parse_instant(text) if (text := field(request, "last")) else None
    except ValueError as error:
        raise BadRequest(str(error)) from None
    period = usual_period(site, subject.channel, last)
    context = _described(SiteRecord(site, subject, _in_ms(period)))[1]
    page = page_url("diagnostics:patterns", site, what=subject.name)
    context |= {
        "leads": context["leads"][:1],
        "is_brief": True,
        "url": f"{page}&{View([subject.channel], period).query}",
    }
    return render(request, "diagnostics/chart/leads.html", context)


def _asked_channel(request: HttpRequest, site: Site) -> Channel:
    """The channel in `channel`, or else an element's faults, or else its states."""
    if key := field(request, "channel"):
        try:
            channel = Channel.parse(key)
        except ValueError:
            raise Http404("No such channel") from None
        if channel.family == "reading":
            raise Http404("A reading has no occurrences")
        return channel
    element = field(request, "element")
    own = [each for each in site_channels(site, [element]) if each.family != "reading"]
    return min(own, key=lambda each: each.family != "faults", default=Channel.faults(element))


def _asked_limit_ms(request: HttpRequest) -> int:
    limit = NumberField(required=False, min_value=0.001, max_value=_LONGEST_LIMIT_S)
    try:
        return round(1000 * (limit.clean(field(request, "under")) or 0))
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
        return 0


def _in_ms(period: Span) -> MsSpan:
    return to_ms(period[0]), to_ms(period[1])


def _described(source: SiteRecord) -> tuple[Findings, dict[str, Any]]:
    record = source.record()
    findings = find_leads(record)
    trigger = findings.trigger
    return findings, {
        "occurrences": len(source.occurrences.starts),
        "left_out": len(source.occurrences.starts) - len(record.starts),
        "episodes": len(findings.onsets),
        "fewest": FEWEST_EPISODES,
        "tried": findings.tried,
        "trigger": trigger
        and {
            "hits": int(trigger.follows.sum()),
            "name": trigger.channel.label,
            "state": state_name(trigger.channel.name, trigger.state),
            "others": len(trigger.operations.times) - int(trigger.follows.sum()),
        },
        "leads": [
            {
                "sentence": wording.sentence(each),
                "caveat": wording.caveat(each),
                "is_strong": each.chance < _STRONG,
                "days": each.days,
                "companions": [wording.circumstance(one.candidate) for one in each.companions],
            }
            for each in findings.leads
        ],
    }


def _pictures(source: SiteRecord, findings: Findings, asked: str, period: Span) -> dict[str, Any]:
    site, starts = source.site, source.occurrences.starts
    leads = [*findings.leads, *(one for each in findings.leads[:1] for one in each.companions)]
    others = [e.candidate.neighbour.channel for e in leads if isinstance(e.candidate, OfNeighbour)]
    channels = unique([source.subject.channel, *source.own_states[:_MOST_OWN], *others])
    channels = unique([*channels, *source.nearby()[:_MOST_NEARBY]])
    reach_s = next((each for each in _REACHES_S if str(each) == asked), _reach_s(findings.leads))

    def link(span: MsSpan) -> str:
        return chart_url(site, channels, (from_ms(span[0]), from_ms(span[1])))

    return {
        "chart_url": chart_url(site, channels, period),
        "grid": grid_svg(starts, source.observed, site.zone, _WIDTH_PX, link),
        "overlay": overlay_svg(source.observation, channels, starts, reach_s * 1000, _WIDTH_PX),
        "laid_over": min(len(starts), MOST_LAID_OVER),
        "reaches_s": _REACHES_S,
        "reach_s": reach_s,
    }


def _reach_s(leads: Sequence[Lead]) -> int:
    """How far around the occurrences to look, so that the first lead can be seen."""
    first = leads[0].candidate if leads else None
    if isinstance(first, Change):
        return next(each for each in _REACHES_S if each * 1000 >= first.window_ms)
    return _REACHES_S[-1] if isinstance(first, Level) else _REACHES_S[1]
