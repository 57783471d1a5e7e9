"""Availability over any period, down to the outages and events behind each figure."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from diagnostics.models import Source
from journal import times
from journal.access import Right, may, site_view
from journal.errors import InputError
from journal.models import Site
from reports import files
from reports.content import WHOLE_SITE
from reports.display.links import Links
from reports.files import download
from reports.pages.availability_content import AvailabilityPage
from reports.periods import ONE_DAY, local_day
from reports.query import NARROWING, parse_availability_query
from reports.targets import set_target, targets

_ELEMENTS_PER_PAGE = 25
_MONTH = timedelta(days=29)


class TargetForm(forms.Form):
    kind = forms.CharField(required=False, max_length=255)
    percent = forms.DecimalField(required=False, min_value=0, max_value=100, decimal_places=4)


@site_view()
def page(request: HttpRequest, site: Site) -> HttpResponse:
    now = times.now()
    typed = {name: request.GET.get(name, "") for name in ("from", "to", *NARROWING)}
    asked = _default_period(site, now) if not typed["from"] and not typed["to"] else {"to": "today"}
    asked |= {name: value for name, value in typed.items() if value.strip()}
    context = _controls(request, site, asked, now)
    try:
        content = AvailabilityPage(parse_availability_query(site, asked), now)
    except InputError as error:
        context["error"] = getattr(error, "problem", error)
        return render(request, "reports/availability.html", context, status=400)
    if request.GET.get("format") == "json":
        return download(files.json_text(content.measured.as_json()), content.file_name("json"))
    if request.GET.get("format") == "xlsx":
        return download(content.workbook(), content.file_name("xlsx"))
    shown = Paginator(content.equipment(), _ELEMENTS_PER_PAGE).get_page(request.GET.get("page"))
    context |= {"content": content, "page": shown, "elements": content.elements(shown)}
    context["elements_unfolded"] = content.query.narrowed or "page" in request.GET
    return render(request, "reports/availability.html", context)


@site_view(Right.ADMINISTER)
@require_POST
def target(request: HttpRequest, site: Site) -> HttpResponse:
    typed = request.POST.get("percent", "").replace(",", ".").replace("%", "")
    form = TargetForm({"kind": request.POST.get("kind"), "percent": typed.strip()})
    if form.is_valid():
        percent: Decimal | None = form.cleaned_data["percent"]
        ratio = None if percent is None else float(percent / 100)
        set_target(site, form.cleaned_data["kind"], ratio, actor=request.user.get_username())
        messages.success(request, _("The target is saved."))
    else:
        problem = _("“%(value)s” is not a percentage from 0 to 100 with at most four decimals.")
        messages.error(request, problem % {"value": request.POST.get("percent", "")[:40]})
    return redirect("reports:availability", site.code)


def _default_period(site: Site, now: datetime) -> dict[str, str]:
    """The last 30 days or, of a log that ended before them, its own last 30."""
    last_event_at = Source.objects.filter(site=site).aggregate(at=Max("last_at"))["at"] or now
    last_day = local_day(site.zone, last_event_at if last_event_at < now - _MONTH else now)
    return _period(last_day - _MONTH, last_day)


def _period(first_day: date, last_day: date) -> dict[str, str]:
    return {"from": first_day.isoformat(), "to": last_day.isoformat()}


def _controls(
    request: HttpRequest, site: Site, asked: dict[str, str], now: datetime
) -> dict[str, Any]:
    today = local_day(site.zone, now)
    last_month_ended = today.replace(day=1) - ONE_DAY
    presets = {
        _("Yesterday"): _period(today - ONE_DAY, today - ONE_DAY),
        _("7 days"): _period(today - timedelta(days=6), today),
        _("30 days"): _period(today - _MONTH, today),
        _("Last month"): _period(last_month_ended.replace(day=1), last_month_ended),
        _("This year"): _period(today.replace(month=1, day=1), today),
    }
    links, by_kind = Links(site, asked), targets(site)
    kinds, stations = (
        site.elements.exclude(**{attribute: ""})
        .order_by(attribute)
        .values_list(attribute, flat=True)
        for attribute in ("kind", "station")
    )
    return {
        "title": _("Availability"),
        "site": site,
        "asked": asked,
        "kinds": kinds.distinct(),
        "stations": stations.distinct(),
        "presets": [
            (label, links.availability(**period), period.items() <= asked.items())
            for label, period in presets.items()
        ],
        "may_set_targets": may(request.user, Right.ADMINISTER, site),
        "site_target": by_kind.pop(WHOLE_SITE),
        "kind_targets": sorted(by_kind.items()),
    }
