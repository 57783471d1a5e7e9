from datetime import timedelta
from io import BytesIO, StringIO

from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from pypdf import PdfReader

from diagnostics.alarms.queries import alarms_at, open_alarms
from diagnostics.maintenance.book.queries import records_of, restored_at
from diagnostics.maintenance.models import Asset, Cover, Entry, FaultRecord
from history.deriving import rebuild
from journal import audit, times
from journal.append import append
from reports.availability import measure
from reports.models import Report
from reports.periods import Period
from reports.schedule import issue_due
from tests.support.events import derive, event

BOOK = "/admin/sites/lipa/fault-book/"
FOUND = {"part": "Point machine", "cause": "Wear", "remedy": "Replaced"}
FINDING = "Point machine: Wear → Replaced"
HOUR = timedelta(hours=1)


def figures(site, night):
    day = night.astimezone(site.zone).date()
    return measure(site, Period.of_days(site.zone, day, day))


def typed(site, time):
    return f"{time.astimezone(site.zone):%Y-%m-%d %H:%M}"


def tables(site):
    entries = Entry.objects.filter(site=site).order_by("position").values()
    return list(entries), list(Cover.objects.filter(site=site).order_by("number", "index").values())


def text_of(response):
    return " ".join(
        " ".join(e.extract_text() for e in PdfReader(BytesIO(response.content)).pages).split()
    )


def test_a_record_closes_its_alarm_replaces_the_part_and_revises_the_report(
    site, night, fault, maintainer
):
    old = {"part": "Point machine", "type": "S700", "serial": "A1", "warranty_until": "2999-01-01"}
    maintainer.fill("/admin/sites/lipa/assets/new/", element="1", **old)
    alarm = fault("1", night)
    issue_due(site)
    maintainer.fill(f"{BOOK}new/?alarm={alarm.id}", **FOUND, serial="B2", party="Supplier")
    record = FaultRecord.standing(site=site).get()
    assert (record.facts.reported_at, record.facts.restored_at) == (night, night + HOUR / 2)
    assert alarms_at([site], times.now()).values_list("state", "cause").get() == ("closed", FINDING)
    parts = [(e.facts.serial, e.facts.type, e.is_open) for e in Asset.standing().order_by("number")]
    assert parts == [("A1", "S700", False), ("B2", "S700", True)]
    issue_due(site)
    report = Report.objects.get(
        first_day=night.astimezone(site.zone).date(), kind="day", revision=2
    )
    assert FINDING in report.headline
    assert maintainer.get(report.get_absolute_url()).text.count(FINDING) >= 3
    for page in ("element/?name=1", f"availability/?from={report.first_day}"):
        assert FINDING in maintainer.get(f"/admin/sites/lipa/{page}").text
    claim = text_of(maintainer.get(f"{BOOK}1/?format=claim"))
    assert "Serial number A1" in claim and "Supplier (agreed)" in claim
    again = maintainer.get(fault("1", night + 20 * HOUR).get_absolute_url()).text
    assert FINDING in again.partition("What cured it before")[2]


def test_a_cure_is_offered_only_for_the_same_type(site, night, fault, maintainer):
    for element, type in (("1", "S700"), ("2", "S700"), ("3", "L826")):
        maintainer.fill("/admin/sites/lipa/assets/new/", element=element, type=type)
    maintainer.fill(f"{BOOK}new/?alarm={fault('1', night).id}", cause="Wear", remedy="Adjusted")
    pages = [maintainer.get(fault(e, night + 5 * HOUR).get_absolute_url()).text for e in "23"]
    assert ["Wear → Adjusted" in each for each in pages] == [True, False]


def test_a_telephoned_fault_counts_and_a_correction_counts_in_its_place(site, night, maintainer):
    maintainer.fill(f"{BOOK}new/", elements="1, 2", reported_at=typed(site, night))
    assert [each.element for each in open_alarms([site], times.now())].count("2") == 1
    assert figures(site, night).total.down_s >= 2 * 22 * 3600
    opened_earlier = maintainer.get(f"{BOOK}1/correct/").context["form"].initial["revision"]
    restored = {"restored_at": typed(site, night + HOUR)[-5:], "cause": "Weather"}
    maintainer.fill(f"{BOOK}1/correct/", **restored)
    assert figures(site, night).total.down_s == 2 * 3600
    assert not open_alarms([site], times.now())
    stale = maintainer.fill(f"{BOOK}1/correct/", revision=opened_earlier, reason="x")
    assert "changed this meanwhile" in stale.text
    assert "Say why" in maintainer.fill(f"{BOOK}1/correct/", cause="Wear").text
    maintainer.fill(f"{BOOK}1/correct/", covers=["1"], reason="Only point 2")
    assert {n: e.down_s for n, e in figures(site, night).elements.items() if e.down_s} == {
        "2": 3600
    }
    assert "Only point 2 Elements: 1, 2 ⇒ 2" in text_of(maintainer.get(f"{BOOK}1/?format=pdf"))
    before = tables(site)
    rebuild(site)
    assert (tables(site), figures(site, night).total.down_s) == (before, 3600)
    maintainer.fill(f"{BOOK}1/correct/", cancelled="on", reason="A hoax")
    assert figures(site, night).total.down_s == 0
    assert not alarms_at([site], times.now())


def test_a_telephoned_fault_counts_while_the_logger_is_silent(site, night, maintainer):
    beat = event("source.heartbeat", None, night - 5 * HOUR, data={"interval_s": 60})
    append(site, [beat])
    derive(site)
    times_typed = {"reported_at": typed(site, night), "restored_at": typed(site, night + HOUR)}
    maintainer.fill(f"{BOOK}new/", elements="1", **times_typed)
    assert (figures(site, night).total.down_s, figures(site, night).total.up_s) == (3600, 0)
    maintainer.fill(f"{BOOK}new/", whole_site="on", **times_typed)
    assert figures(site, night).total.down_s == 4 * 3600


def test_a_telephoned_fault_counts_on_equipment_that_no_logger_knows(site, night, maintainer):
    sheet = SimpleUploadedFile("assets.csv", b"Element,Make\nCable 7,Elka")
    maintainer.post("/admin/sites/lipa/assets/", {"file": sheet, "add_elements": "on"})
    times_typed = {"reported_at": typed(site, night), "restored_at": typed(site, night + HOUR)}
    maintainer.fill(f"{BOOK}new/", elements="cable 7", **times_typed)
    assert figures(site, night).total.down_s == 3600


def test_one_record_covers_a_theft_and_follows_names_and_clocks(site, night, fault, maintainer):
    alarms = [fault(each, night + timedelta(seconds=int(each)), 0) for each in "123"]
    chosen = {"covers": [each.id for each in alarms[:2]], "cause": "Theft or vandalism"}
    maintainer.fill(
        f"{BOOK}new/?alarm={alarms[0].id}", **chosen, party="Third party", disputed="on"
    )
    states = dict(alarms_at([site], times.now()).values_list("element", "state"))
    assert states == {"1": "acknowledged", "2": "acknowledged", "3": "unacknowledged"}
    cleared = {"data": {"code": "detection_lost"}}
    append(site, [event("fault.cleared", e, night + int(e) * HOUR, **cleared) for e in "123"])
    said = {"stdout": StringIO(), "stderr": StringIO()}
    call_command("element", "W2", "--site=lipa", "--alias=2", "--reason=x", **said)
    call_command("clock", "--site=lipa", "--source=logger", "--ahead=36000", "--reason=x", **said)
    derive(site)
    now_standing = alarms_at([site], times.now()).filter(origin="fault")
    assert {e.element: records_of(e).count() for e in now_standing} == {"1": 1, "W2": 1, "3": 0}
    record = FaultRecord.standing(site=site).get()
    assert [each.element for each in record.facts.troubles] == ["1", "2"]
    assert record.facts.reported_at == alarms[0].raised_at
    # The journal's clock has moved, and the record's with it would make the repair come first.
    assert restored_at(record) == record.facts.reported_at + 2 * HOUR - timedelta(seconds=1)
    before = tables(site)
    rebuild(site)
    assert tables(site) == before


def test_a_number_is_never_given_twice(site, night, maintainer):
    maintainer.fill(f"{BOOK}new/", elements="1")
    position = FaultRecord.standing(site=site).get().position
    audit.withdraw(site, "lineside", position, position, actor="ana", reason="x")
    derive(site)
    assert not FaultRecord.standing(site=site)
    assert maintainer.fill(f"{BOOK}new/", elements="1").url == f"{BOOK}2/"


def test_only_an_administrator_edits_the_lists_and_words_stay_translated(
    site, client_as, maintainer
):
    lists = {"parts": "", "causes": "Istrošenost\nMice", "remedies": "", "parties": ""}
    assert maintainer.post(f"{BOOK}lists/", lists).status_code == 403
    assert client_as("signaller", site).get(f"{BOOK}new/").status_code == 403
    client_as("administrator", site).post(f"{BOOK}lists/", lists)
    choices = maintainer.get(f"{BOOK}new/").context["form"].fields["cause"].choices
    assert [label for _, label in choices] == ["Wear", "Mice", "No fault found"]
