"""One maintenance entry of each kind, for the tests that visit every page."""

from diagnostics.maintenance import events
from diagnostics.maintenance.entries import today
from diagnostics.maintenance.models import TestResult
from diagnostics.maintenance.periodic.actions import find_test, plan_test, record_test


def furnish_maintenance(site, element, text, alarm):
    measurements = [events.Measurement(text, text, 1, 2)]
    plan = events.PlanData(text, today(site), "P1D", checklist=[text], measurements=measurements)
    plan_test(site, element, plan, actor=text)
    record_test(find_test(site, element, text), passed=False, actor=text, note=text)


def maintenance_samples(site):
    samples = dict.fromkeys(["record", "asset", "job", "shift"], 1)
    return samples | {"maintenance:result position": TestResult.standing(site=site).get().position}
