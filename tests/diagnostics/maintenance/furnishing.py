"""One maintenance entry of each kind, for the tests that visit every page."""

from django.core.files.uploadedfile import SimpleUploadedFile
from msgspec.structs import replace

from diagnostics.maintenance import events
from diagnostics.maintenance.assets.register import save_asset
from diagnostics.maintenance.book.signing import draft, sign_record
from diagnostics.maintenance.entries import today
from diagnostics.maintenance.files import attach
from diagnostics.maintenance.models import Asset, TestResult
from diagnostics.maintenance.periodic.actions import find_test, plan_test, record_test
from diagnostics.maintenance.work import jobs, restrictions, shifts
from journal import times


def furnish_maintenance(site, element, text, alarm):
    measurements = [events.Measurement(text, text, 1, 2)]
    plan = events.PlanData(text, today(site), "P1D", checklist=[text], measurements=measurements)
    plan_test(site, element, plan, actor=text)
    record_test(find_test(site, element, text), passed=False, actor=text, note=text)
    save_asset(site, element, events.AssetData(part=text, type=text, serial=text), actor=text)
    attach(Asset.standing(site=site).get(), [SimpleUploadedFile("a.txt", b"a")], actor=text)
    record = replace(draft(site, [alarm]), part=text, cause=text, party=text, note=text)
    sign_record(site, record, actor=text)
    jobs.job_from_alarm(alarm, actor=text)
    restrictions.impose(site, element, "clamped", actor=text, note=text)
    hours = alarm.raised_at, times.now()
    shifts.sign_for_shift(site, *hours, shifts.shift_lines(site, *hours), actor=text, note=text)


def maintenance_samples(site):
    samples = dict.fromkeys(["record", "asset", "job", "shift", "file"], 1)
    return samples | {"maintenance:result position": TestResult.standing(site=site).get().position}
