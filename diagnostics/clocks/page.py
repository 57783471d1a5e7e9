"""A site's clocks: how far each is from another, and the correction that would mend it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import msgspec
from django.contrib import messages
from django.core.exceptions import BadRequest, PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from diagnostics.clocks import evidence, wording
from diagnostics.clocks.agreement import OWN_SOURCES, Agreement, SiteClocks
from diagnostics.clocks.estimate import ALL_TIME, Estimate, estimates, instant, sources_of
from diagnostics.clocks.offsets import offsets_of
from diagnostics.clocks.previewing import preview
from diagnostics.clocks.proposals import Proposal, proposals_from
from diagnostics.models import Source
from history.correcting import undoing
from history.corrections import MOST_UNCERTAINTY_S, ClockData
from history.events import History, history_of
from history.timeline import Span
from journal.access import Right, may, site_view
from journal.append import append
from journal.errors import InputError
from journal.events import StoredEvent
from journal.models import Site
from presentation.charts import Reading
from presentation.forms import NumberField, field, refusals_shown, typed_instant
from presentation.wording.sentences import sentence


class Plan(msgspec.Struct):
    """What a button would record. It travels through the preview, so that just that is recorded."""

    proposals: list[Proposal] = []
    undone: int | None = None

    def __str__(self) -> str:
        return msgspec.json.encode(self).decode()


@dataclass
class ClockCard:
    """All that the page shows of one source."""

    source: str
    standing: str
    agreement: Agreement
    corrections: list[tuple[StoredEvent, ClockData]]
    offsets: list[Reading]
    findings: Sequence[str] = ()
    evidence: Sequence[str] = ()
    leads: Sequence[Reading] = ()
    plan: Plan | None = None
    is_applied: bool = False

    @property
    def can_be_corrected(self) -> bool:
        return self.source not in OWN_SOURCES

    @property
    def uncertainty(self) -> str:
        return wording.uncertainty(self.agreement)


@site_view()
@require_http_methods(["GET", "HEAD", "POST"])
def clocks_page(request: HttpRequest, site: Site) -> HttpResponse:
    history = history_of(site)
    names = sources_of(history)
    against = field(request, "against")
    if against not in names:
        against = _reference(history, names, field(request, "source"))
    may_correct = may(request.user, Right.ADMINISTER, site)
    if request.method == "POST":
        if not may_correct:
            raise PermissionDenied
        with refusals_shown(request):
            if question := _act(request, site, against):
                return question
        return redirect(request.get_full_path())
    period = ALL_TIME
    with refusals_shown(request):
        start, end = _typed_period(request, site, "from", "to")
        period = start or period[0], end or period[1]
    found = estimates(history, against, period) if names else {}
    context = {
        "title": _("Clocks"),
        "site": site,
        "names": names,
        "against": against,
        "cards": [
            _card(history, name, against, found.get(name), period)
            for name in sorted(names, key=lambda name: name == against)
        ],
        "may_correct": may_correct,
    }
    return render(request, "diagnostics/clocks.html", context)


def _reference(history: History, names: list[str], doubted: str) -> str:
    """The clock that is most likely to be right."""
    clocks, last_at = SiteClocks(history), _last_times(history.site)

    def trust(name: str) -> tuple[bool, ...]:
        offset = clocks.offset(name, last_at[name]) if name in last_at else None
        is_right = name in OWN_SOURCES or bool(offset and offset.is_right)
        return name != doubted, is_right, name not in history.corrections.clocks

    return max(names, key=trust, default="")


def _last_times(site: Site) -> dict[str, datetime]:
    return dict(Source.objects.filter(site=site).values_list("name", "last_at"))


def _card(
    history: History, name: str, against: str, estimate: Estimate | None, period: Span
) -> ClockCard:
    site, corrections, clocks = history.site, history.corrections, SiteClocks(history)
    last_at = _last_times(site)
    # The last moment at which both had something to say.
    at = min([*(last_at[each] for each in (name, against) if each in last_at), period[1]])
    card = ClockCard(
        name,
        wording.standing(clocks, name, min(last_at.get(name, at), period[1])),
        clocks.between(name, against, at),
        [each for each in corrections.clock_corrections if each[1].source == name],
        [(each.time, each.ahead_s) for each in offsets_of(site, name, corrections, *period)],
    )
    if estimate:
        proposals = proposals_from(history, estimate, against, period)
        card.findings = [evidence.finding(each, site.zone) for each in proposals]
        card.evidence = evidence.evidence(estimate, site.zone)
        pairs = zip(estimate.times.tolist(), estimate.leads_s.round(3).tolist(), strict=True)
        card.leads = [(instant(time), lead_s) for time, lead_s in pairs]
        card.is_applied = all(_holds(clocks, each) for each in proposals)
        if estimate.uncertainty_s <= MOST_UNCERTAINTY_S and not card.is_applied:
            card.plan = Plan(proposals)
    return card


def _holds(clocks: SiteClocks, proposal: Proposal) -> bool:
    """Whether the history already has the clock as proposed, at both ends of the period."""
    assert proposal.start and proposal.end and proposal.uncertainty_s is not None
    for shown in (proposal.start, proposal.end - proposal.end.resolution):
        time = clocks.history.corrections.time_of(proposal.source, shown)
        known_s = clocks.between(proposal.source, proposal.against, time).uncertainty_s
        left_s = abs((shown - time).total_seconds() - proposal.ahead_at(shown))
        if known_s is None or left_s > max(known_s, proposal.uncertainty_s):
            return False
    return True


def _act(request: HttpRequest, site: Site, against: str) -> HttpResponse | None:
    """Show what a plan would change or, once that is confirmed, record it."""
    plan, reason = _plan(request, site, against), field(request, "reason")
    who: dict[str, Any] = {"actor": request.user.get_username(), "reason": reason}
    events = [each.event(site, **who) for each in plan.proposals]
    events += [] if plan.undone is None else [undoing(site, plan.undone, **who)]
    if not events:
        raise BadRequest("nothing to record")
    if "confirm" in request.POST:
        append(site, events)
        messages.success(request, _("Recorded. A long log takes a few minutes to work through."))
        return None
    context = {
        "title": _("Clocks"),
        "site": site,
        "plan": plan,
        "reason": reason,
        "sentences": [sentence(each, site.zone) for each in events if not plan.proposals],
        "effect": preview(site, events),
    }
    return render(request, "diagnostics/clock_preview.html", context)


def _plan(request: HttpRequest, site: Site, against: str) -> Plan:
    if "ahead" in request.POST:
        start, end = _typed_period(request, site, "start", "end")
        ahead_s, drift = (_number(field(request, name)) for name in ("ahead", "drift"))
        return Plan([Proposal(field(request, "clock"), against, ahead_s, drift, None, start, end)])
    if undone := field(request, "undo"):
        return _decoded(f'{{"undone": {undone}}}')
    plan = _decoded(field(request, "plan"))
    if "lasting" in request.POST and plan.proposals:
        plan.proposals.append(plan.proposals[-1].carried_on())
    return plan


def _decoded(text: str) -> Plan:
    try:
        return msgspec.json.decode(text, type=Plan)
    except msgspec.DecodeError as error:
        raise BadRequest(f"plan: {error}") from None


def _number(text: str) -> float:
    try:
        return float(NumberField(required=False).clean(text) or 0)
    except ValidationError as error:
        raise InputError(f"{text[:40]}: {error.messages[0]}") from None


def _typed_period(
    request: HttpRequest, site: Site, first: str, last: str
) -> tuple[datetime | None, datetime | None]:
    begins, ends = field(request, first).strip(), field(request, last).strip()
    start = typed_instant(begins, site.zone) if begins else None
    end = typed_instant(ends, site.zone, is_end=True, start=start) if ends else None
    if start and end and end <= start:
        raise InputError(_("The period must end after it starts."))
    return start, end
