"""The pages of periodic tests: what is due, signing for one, and the record for the inspector."""

from collections.abc import Iterable
from datetime import date, timedelta

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.html import escape
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from diagnostics.maintenance import events
from diagnostics.maintenance.entries import today
from diagnostics.maintenance.models import TestResult
from diagnostics.maintenance.pages.forms import (
    NoteField,
    SiteForm,
    TimeField,
    form_methods,
    require,
    saved,
    show,
)
from diagnostics.maintenance.periodic import actions, wording
from diagnostics.maintenance.periodic.due import PlannedTest, planned_tests, plans_at, results_of
from diagnostics.maintenance.periodic.examples import example_plans
from diagnostics.maintenance.periodic.operations import not_exercised
from diagnostics.maintenance.printing import Facts, facts_table, minute, pdf_download
from journal import times
from journal.access import Right, site_view
from journal.models import Site
from presentation.documents.pdf import Block, Heading, Paragraph, PdfColumn, Table
from presentation.forms import NumberField, chosen_page, chosen_period, field, refusals_shown
from presentation.wording.vocabulary import NOTHING, kind_name, state_name

_PAGE_SIZE = 50
_MOST_PRINTED = 2_000


class ResultForm(SiteForm):
    def __init__(self, request: HttpRequest, test: PlannedTest, has_evidence: bool) -> None:
        super().__init__(request, test.site)
        self.plan = test.plan.facts
        for index, text in enumerate(self.plan.checklist):
            self.fields[f"check_{index}"] = forms.BooleanField(label=text, required=False)
        for index, each in enumerate(self.plan.measurements):
            self.fields[f"value_{index}"] = NumberField(
                label=each.name, required=False, help_text=escape(wording.limits(each))
            )
        if has_evidence:
            self.fields["with_evidence"] = forms.BooleanField(
                label=_("Keep the journal's evidence with this record"),
                required=False,
                initial=True,
            )
        self.fields["note"] = NoteField()
        done_at = TimeField(gettext_lazy("Done at"), help_text=_("Leave empty for now."))
        done_at.zone = test.site.zone
        self.fields["done_at"] = done_at

    def save(self, test: PlannedTest, actor: str) -> None:
        typed, plan = self.cleaned_data, self.plan
        actions.record_test(
            test,
            passed=self.data.get("result") == "pass",
            actor=actor,
            checked=[text for at, text in enumerate(plan.checklist) if typed[f"check_{at}"]],
            values={each.name: typed[f"value_{at}"] for at, each in enumerate(plan.measurements)},
            note=typed["note"],
            done_at=typed["done_at"],
            with_evidence=typed.get("with_evidence", False),
        )


@site_view()
@require_safe
def due_page(request: HttpRequest, site: Site) -> HttpResponse:
    day = today(site)
    tests = sorted(planned_tests(site, day, exact=False), key=lambda each: not each.failed_at)
    dates = [each.due for each in tests if each.due]
    counts = [
        (_("Failed"), sum(bool(each.failed_at) for each in tests)),
        (_("Overdue"), sum(due < day for due in dates)),
        (_("Due within a week"), sum(day <= due <= day + timedelta(days=7) for due in dates)),
    ]
    page = chosen_page(request, tests, _PAGE_SIZE)
    return show(request, site, "due", title=_("Tests"), page=page, today=day, counts=counts)


@site_view()
@require_safe
def plans_page(request: HttpRequest, site: Site) -> HttpResponse:
    plans = [(each, wording.interval(each.facts)) for each in plans_at(site, times.LATEST)]
    examples = example_plans(today(site))
    return show(request, site, "plans", title=_("Tests"), plans=plans, examples=examples)


@site_view()
@require_safe
def idle_page(request: HttpRequest, site: Site) -> HttpResponse:
    now = times.now()
    rows = [
        (name, kind_name(kind), [state_name(kind, state) for state in lacking])
        for name, kind, lacking in not_exercised(site, (now - actions.LATELY, now))
    ]
    return show(request, site, "idle", title=_("Tests"), rows=rows, days=actions.LATELY.days)


@site_view(Right.MAINTAIN)
@form_methods
def result_form_page(request: HttpRequest, site: Site) -> HttpResponse:
    test = actions.find_test(site, field(request, "element"), field(request, "task"))
    if test is None:
        messages.error(request, _("No such test is planned for this element."))
        return redirect("maintenance:tests", site.code)
    evidence = actions.evidence_of(test, times.now())
    form = ResultForm(request, test, evidence is not None)
    if saved(request, form, lambda actor: form.save(test, actor)):
        return redirect("maintenance:tests", site.code)
    return show(
        *(request, site, "result_form"),
        title=test.title,
        test=test,
        form=form,
        evidence=evidence,
        evidence_rows=wording.evidence_rows(evidence, site) if evidence else [],
    )


@site_view()
@require_safe
def results_page(request: HttpRequest, site: Site) -> HttpResponse:
    start, end = chosen_period(request, site.zone, 366)
    results = results_of(site).filter(time__range=(start, end)).order_by("-time", "element", "task")
    if element := field(request, "element").strip():
        results = results.filter(element=element)
    if field(request, "format") == "pdf":
        subtitle = " · ".join(filter(None, [str(site), element, minute(start, site)]))
        blocks = _inspection_record(site, results, element)
        title, subtitle = _("Record of tests"), f"{subtitle} – {minute(end, site)}"
        return pdf_download(site, "tests", title, blocks, subtitle)
    page = chosen_page(request, results, _PAGE_SIZE)
    return show(request, site, "results", title=_("Tests"), page=page)


@site_view()
@form_methods
def result_page(request: HttpRequest, site: Site, position: int) -> HttpResponse:
    result = get_object_or_404(TestResult, site=site, position=position, type=events.DONE)
    if request.method == "POST":
        require(request, site)
        with refusals_shown(request):
            actor = request.user.get_username()
            actions.withdraw_result(result, actor=actor, reason=field(request, "reason"))
            messages.success(request, _("Recorded."))
        return redirect(request.path)
    title, sections = f"{result.element_title}: {result.task}", _sections(result)
    if field(request, "format") == "pdf":
        blocks = [facts_table(heading, facts) for heading, facts in sections]
        return pdf_download(site, f"test-{position}", title, blocks)
    return show(request, site, "result", title=title, result=result, sections=sections)


def _verdict(result: TestResult) -> str:
    return _("Failed") if result.is_open else _("Passed")


def _sections(result: TestResult) -> list[tuple[str, Facts]]:
    facts, site = result.facts, result.site
    head = [
        (_("Result"), _verdict(result)),
        (_("Done at"), minute(result.time, site)),
        (_("Signed by"), result.actor or result.source),
        (_("Entered at"), minute(result.recorded_at, site)),
        (_("Note"), facts.note or NOTHING),
    ]
    for each in result.revisions().filter(type=events.TEST_WITHDRAWN)[:1]:
        told = f"{minute(each.time, site)}, {each.actor}: {each.data['reason']}"
        head.insert(0, (_("Taken back"), told))
    sections = [
        (_("Test"), head),
        (_("Checklist"), [(e.text, _("yes") if e.done else _("no")) for e in facts.checklist]),
        (_("Measured values"), [(each.name, _against_limits(each)) for each in facts.measurements]),
    ]
    if facts.evidence:
        sections.append((_("The journal's evidence"), wording.evidence_rows(facts.evidence, site)))
    return [each for each in sections if each[1]]


def _against_limits(measurement: events.Measurement) -> str:
    has_limits = measurement.low is not None or measurement.high is not None
    limits = f" ({wording.limits(measurement)})" if has_limits else ""
    is_beyond = measurement.value is not None and not measurement.is_within_limits
    text = wording.measured(measurement) + limits
    return ": ".join([text, _("beyond limits")]) if is_beyond else text


def _inspection_record(site: Site, results: QuerySet[TestResult], element: str) -> list[Block]:
    day = today(site)
    tests = planned_tests(site, day, element or None)
    wanting = [each for each in tests if each.failed_at or (each.due or date.max) < day]
    blocks: list[Block] = [Heading(_("Overdue or failed, as of today"))]
    blocks.append(_wanting_table(wanting) if wanting else Paragraph(_("None on record.")))
    columns = [PdfColumn(_("Done at"), 0), PdfColumn(_("Element"), 0.7), PdfColumn(_("Test"), 1.2)]
    columns += [PdfColumn(_("Result"), 0), PdfColumn(_("Signed by")), PdfColumn(_("Details"), 2)]
    rows = [
        [
            *(minute(each.time, site), each.element, each.task, _verdict(each)),
            *(each.actor or each.source, _details(each)),
        ]
        for each in results[:_MOST_PRINTED]
    ]
    blocks += [Heading(_("Tests done")), Table(columns, rows)]
    if (count := results.count()) > len(rows):
        told = _("Shown: %(shown)d of %(count)d.") % {"shown": len(rows), "count": count}
        blocks.append(Paragraph(told))
    return blocks


def _wanting_table(tests: Iterable[PlannedTest]) -> Table:
    titles = (_("Element"), _("Test"), _("Due"), _("Failed"))
    rows = [[e.element, e.task, str(e.due or NOTHING), minute(e.failed_at, e.site)] for e in tests]
    return Table([PdfColumn(title) for title in titles], rows)


def _details(result: TestResult) -> str:
    facts, lines = result.facts, []
    if facts.checklist:
        done = sum(each.done for each in facts.checklist)
        lines.append(f"{_('Checklist')}: {done} / {len(facts.checklist)}")
    lines += [f"{each.name}: {_against_limits(each)}" for each in facts.measurements]
    if result.recorded_at - result.time > timedelta(days=1):
        lines.append(f"{_('Entered at')}: {minute(result.recorded_at, result.site)}")
    return "\n".join(filter(None, [*lines, facts.note]))
