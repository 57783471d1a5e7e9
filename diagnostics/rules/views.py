"""The pages on which rules are listed, tried, saved and withdrawn."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Count, Max
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from diagnostics.alarms.queries import alarms_at
from diagnostics.models import Occurrence, Origin
from diagnostics.rules.book import RuleHistory, rule_in, rules_of, save_rule, withdraw_rule
from diagnostics.rules.definition import FOLLOWS, TOGETHER
from diagnostics.rules.forms import USUAL_DAYS, RuleForm, initial_for, reporting_elements
from diagnostics.rules.trial import Trial, try_rule
from diagnostics.rules.wording import KINDS, describe_rule, seconds
from history.events import history_of
from journal import times
from journal.access import Right, may, site_view
from journal.models import Site
from presentation.forms import field, refusals_shown
from presentation.links import page_url

_MOST_ALARMS = 10


@site_view()
@require_safe
def rule_list(request: HttpRequest, site: Site) -> HttpResponse:
    corrections = history_of(site).corrections
    element = corrections.name_of(field(request, "element"))
    breaches = Occurrence.objects.filter(site=site, origin=Origin.RULE).values_list("ref")
    totals = {row[0]: row[1:] for row in breaches.annotate(Count("raised_at"), Max("raised_at"))}
    rows = [
        (each, describe_rule(each.latest), *totals.get(name, (0, None)))
        for name, each in sorted(
            rules_of(site, corrections).items(), key=lambda e: e[1].is_withdrawn
        )
        if not element or any(condition.element == element for condition in each.latest.conditions)
    ]
    context = {
        "title": f"{_('Rules')}: {element}" if element else _("Rules"),
        "site": site,
        "element": element,
        "rows": rows,
        "kinds": KINDS,
    }
    return render(request, "diagnostics/rules/list.html", context)


@site_view()
@require_http_methods(["GET", "HEAD", "POST"])
def rule_page(request: HttpRequest, site: Site) -> HttpResponse:
    """A saved rule, given by `rule`, or else a new one of a `kind`. Anybody may try a rule."""
    corrections = history_of(site).corrections
    rules, name = rules_of(site, corrections), request.GET.get("rule")
    saved = rules.get(name) if name else None
    kind = saved.latest.kind if saved else request.GET.get("kind", FOLLOWS)
    if (name and not saved) or kind not in KINDS:
        raise Http404("No such rule")
    action = field(request, "action") if request.method == "POST" else ""
    may_maintain = may(request.user, Right.MAINTAIN, site)
    if action in ("save", "withdraw") and not may_maintain:
        raise PermissionDenied
    if action == "withdraw" and saved:
        return _withdraw(request, site, saved)
    initial: dict[str, Any] = {"element0": field(request, "element")}
    # Relays that change over together are logged a moment apart.
    initial |= initial_for(saved.latest) if saved else {"limit": 1.0} if kind == TOGETHER else {}
    data = request.POST if request.method == "POST" else None
    form = RuleForm(kind, reporting_elements(site), corrections, data=data, initial=initial)
    form.fields["name"].disabled = bool(saved)
    trial = None
    if form.is_valid() and action != "save":
        trial = try_rule(site, form.rule, form.cleaned_data["days"])
    elif form.is_valid() and _is_named(form, rules, saved):
        actor = request.user.get_username()
        save_rule(site, form.rule, actor=actor, past=form.cleaned_data["past"])
        messages.success(request, _("The rule is saved. Its alarms follow within moments."))
        return redirect(page_url("diagnostics:rule", site, rule=form.rule.name))
    elif saved and not form.is_bound and not saved.is_withdrawn:
        trial = try_rule(site, saved.latest, USUAL_DAYS, is_saved=True)
    context = {
        "title": f"{_('Rule')}: {name}" if saved else _("New rule"),
        "site": site,
        "form": form,
        "kinds": KINDS,
        "saved": saved,
        "may_maintain": may_maintain,
        **(_about_trial(trial) if trial else {}),
    }
    if saved:
        alarms = alarms_at([site], times.now()).filter(origin=Origin.RULE, ref=name)
        context["alarms"] = alarms.order_by("-raised_at")[:_MOST_ALARMS]
        context["versions"] = [
            (each, describe_rule(rule) if (rule := rule_in(each, corrections)) else "")
            for each in reversed(saved.versions)
        ]
    return render(request, "diagnostics/rules/rule.html", context)


def _about_trial(trial: Trial) -> dict[str, Any]:
    return {
        "trial": trial,
        "sentence": describe_rule(trial.rule),
        "spread": list(map(seconds, trial.spread or ())),
        "limits": [(_("limit"), trial.rule.limit_s)],
    }


def _is_named(form: RuleForm, rules: dict[str, RuleHistory], saved: RuleHistory | None) -> bool:
    name = form.rule.name
    if not name:
        form.add_error("name", _("Give the rule a name."))
    elif not saved and name in rules:
        form.add_error("name", _("Another rule has this name, or had it. Choose a new one."))
    return not form.errors


def _withdraw(request: HttpRequest, site: Site, saved: RuleHistory) -> HttpResponse:
    with refusals_shown(request):
        withdraw_rule(
            site,
            saved.latest.name,
            actor=request.user.get_username(),
            reason=field(request, "reason"),
            past=bool(field(request, "mistake")),
        )
        messages.success(request, _("Recorded."))
    return redirect(request.get_full_path())
