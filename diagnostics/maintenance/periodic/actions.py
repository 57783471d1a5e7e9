"""Planning tests and signing for them. Each is an event, and raises InputError if it cannot be."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta

from django.utils.translation import gettext as _
from msgspec.structs import replace

from diagnostics.maintenance import events
from diagnostics.maintenance.entries import check_past, known_element, sign, today
from diagnostics.maintenance.models import TestResult
from diagnostics.maintenance.periodic.due import Plan, PlannedTest, planned_tests
from diagnostics.maintenance.periodic.operations import COUNTED_KINDS, evidence_for
from diagnostics.recording import checked_text
from journal import times
from journal.errors import InputError
from journal.models import Site

# Evidence from longer ago says little of how the equipment works now.
LATELY = timedelta(days=30)


def plan_test(site: Site, element: str, plan: events.PlanData, *, actor: str) -> None:
    """Plan a test for an element or for `plan.kind`, in place of any of the same name."""
    if bool(element) == bool(plan.kind):
        raise InputError(_("Choose either a kind or one element."))
    if not plan.every and not plan.operations:
        raise InputError(_("Say how often the test is due."))
    element = element and known_element(site, element)
    kind = site.elements.get(name=element).kind if element else plan.kind
    if plan.operations and kind not in COUNTED_KINDS:
        raise InputError(_("The journal counts no operations of this kind of element."))
    sign(site, actor, lambda batch: batch.add(element, plan))


def end_plan(site: Site, plan: Plan, *, actor: str) -> None:
    ending = events.PlanEndData(plan.task, plan.facts.kind)
    sign(site, actor, lambda batch: batch.add(plan.element, ending))


def find_test(site: Site, element: str, task: str) -> PlannedTest | None:
    own = planned_tests(site, today(site), element, exact=False)
    return next((each for each in own if each.task == task), None)


def evidence_of(test: PlannedTest, until: datetime) -> events.Evidence | None:
    """What the journal shows lately, and since the last pass."""
    start = until - LATELY
    if test.last_pass and start < test.last_pass < until:
        start = test.last_pass
    return evidence_for(test.site, test.element, test.kind, (start, until))


def record_test(
    test: PlannedTest,
    *,
    passed: bool,
    actor: str,
    checked: Collection[str] = (),
    values: Mapping[str, float | None] | None = None,
    note: str = "",
    done_at: datetime | None = None,
    with_evidence: bool = False,
) -> None:
    """Sign for a test. It cannot pass with a step left out or a value beyond its limits."""
    check_past([done_at])
    plan, values, time = test.plan.facts, values or {}, done_at or times.now()
    checklist = [events.Check(text, text in checked) for text in plan.checklist]
    measurements = [replace(each, value=values.get(each.name)) for each in plan.measurements]
    wanting = [each.text for each in checklist if not each.done]
    wanting += [each.name for each in measurements if not each.is_within_limits]
    if passed and wanting:
        raise InputError(
            _("The test cannot pass, since these are missing or beyond their limits: %(names)s.")
            % {"names": "; ".join(wanting)}
        )
    result = events.ResultData(
        task=test.task,
        result="pass" if passed else "fail",
        note=checked_text(note, missing="" if passed else _("Say what failed.")),
        checklist=checklist,
        measurements=measurements,
        evidence=evidence_of(test, time) if with_evidence else None,
    )
    sign(test.site, actor, lambda batch: batch.add(test.element, result, time))


def withdraw_result(result: TestResult, *, actor: str, reason: str) -> None:
    reason = checked_text(reason, missing=_("Say why."))
    withdrawal = events.WithdrawalData(result.key, result.task, reason)
    sign(result.site, actor, lambda batch: batch.add(result.element, withdrawal))
