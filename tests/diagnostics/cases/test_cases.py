import json
import zipfile
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from pypdf import PdfReader

from diagnostics.cases import frozen
from diagnostics.cases.record import cases_of
from exports.bundle.check import check_bundle
from exports.models import ExportJob
from history.deriving import rebuild
from journal import files
from journal.chain import line_is_intact
from journal.models import Grant
from tests.diagnostics.cases.support import correct_track, import_crossing
from tests.diagnostics.support import at, blip, feed, text_of

PERIOD = {"start": "2024-03-04T08:00Z", "end": "2024-03-04T09:00Z"}
CASE = "/admin/sites/lipa/cases/1/"


def add(client, code="lipa", query="", **typed):
    """Send the form as it is offered, with some fields changed."""
    address = f"/admin/sites/{code}/cases/add/?{query}"
    offered = client.get(address).context["form"].initial
    return client.post(address, offered | typed, follow=True)


def exported(client, tmp_path):
    client.post(CASE, {"action": "export"})
    job = ExportJob.objects.latest("created_at")
    assert job.error == ""
    (path := tmp_path / job.file_name).write_bytes(files.read(job.stored_name))
    assert check_bundle(path).problems == []
    bundle = zipfile.ZipFile(BytesIO(path.read_bytes()))
    pages = PdfReader(BytesIO(bundle.read("case.pdf"))).pages
    return bundle, [" ".join(page.extract_text().split()) for page in pages]


@pytest.fixture
def maintainer(site, client_as):
    feed(site, *blip(10))
    return client_as("maintainer", site)


def test_a_case_keeps_what_was_known_beside_a_later_correction_and_exports_both(
    site, client_as, tmp_path
):
    alarm, client = import_crossing(site, tmp_path), client_as("maintainer", site)
    before = text_of(add(client, query=f"alarm={alarm.id}"))
    for words in (
        "lipa-1: Level crossing X: Warning too short",
        "Warning before the train 18 s ± 0.5 s at least 27 s Outside the limit",
        "Lights before the barriers move 15 s at least 15 s Within the limit",
        "Barriers down before the train −7 s ± 0.5 s at least 5 s Outside the limit",
        "Strike-in: the train is detected in section A1 −41 s track",
        "The road lights start −18 s ± 0.5 s cabinet",
        "Mean speed in section A1",
    ):
        assert words in before
    assert "As known now" not in before
    photo = SimpleUploadedFile("кабинет.png", b"\x89PNG and so on")
    client.post(CASE, {"action": "add", "note": "The relay was sticking", "file": photo})
    correct_track(site, -10)
    rebuild(site)
    then, now = text_of(client.get(CASE)).split("As known now")
    assert "18 s ± 0.5 s at least 27 s Outside" in then and "Warning too short" in then
    assert "compared with GPS" in now and "28 s ± 0.5 s at least 27 s Within" in now
    assert "Упозорење пре наиласка воза" in text_of(
        client.get(CASE, headers={"Accept-Language": "sr"})
    )

    bundle, pages = exported(client, tmp_path)
    names = bundle.namelist()
    assert {f"case/period-1/{each}" for each in ("wiring.yaml", "layout.json", "replay.html")} < {
        *names
    }
    assert bundle.read("case/attachments/1-кабинет.png") == b"\x89PNG and so on"
    assert {bundle.read(each) for each in names if each.startswith("case/originals/")} == {
        (tmp_path / each).read_bytes() for each in ("track.csv", "cabinet.csv")
    }
    lines = [*bundle.open("case/record.jsonl"), *bundle.open("case/period-1/events.jsonl")]
    assert len(lines) == 2 + 12 and all(map(line_is_intact, lines))
    assert bundle.read("corrections.jsonl").count(b"clock.corrected") == 2
    assert json.loads(bundle.read("manifest.json"))["made_by"] == "maintainer-lipa"
    for words in ("Exported by maintainer-lipa", "users: 18 s", "users: 28 s", "was sticking"):
        assert words in pages[0]
    assert "Strike-in" in pages[1] and "In the chart, A is" in pages[1]


def test_rights_hold_for_each_site_of_a_case(site, other_site, maintainer, client_as, tmp_path):
    feed(other_site, *blip(10, element="Secret"))
    add(maintainer, title="Two sites", **PERIOD)
    everywhere = client_as("maintainer")
    assert "Secret" in text_of(add(everywhere, other_site.code, case="lipa-1", **PERIOD))
    text = text_of(maintainer.post(CASE, {"action": "export"}, follow=True))
    assert "right to export each of its sites" in text and "may not see" in text
    assert "Secret" not in text and not ExportJob.objects.exists()
    outsider = client_as("administrator", other_site)
    assert outsider.get(CASE).status_code == 404
    assert "Two sites" not in text_of(outsider.get("/admin/cases/"))
    add(outsider, other_site.code, case="lipa-1", **PERIOD)
    assert len(cases_of([site])[0].periods) == 2
    assert client_as("viewer", site).post(CASE, {"action": "add", "note": "x"}).status_code == 403
    bundle, _ = exported(everywhere, tmp_path)
    assert b"Secret" in bundle.read("events.jsonl")
    Grant.objects.filter(site=None).update(site=site)
    assert everywhere.get(ExportJob.objects.get().get_absolute_url()).status_code == 404


def test_original_files_go_only_to_those_who_may_download_them(site, client_as, tmp_path):
    alarm, client = import_crossing(site, tmp_path), client_as("signaller", site)
    add(client, query=f"alarm={alarm.id}")
    bundle, pages = exported(client, tmp_path)
    assert not [each for each in bundle.namelist() if "originals" in each]
    assert "Left out: whoever exported" in pages[0]


def test_cases_are_numbered_closed_and_reopened(site, maintainer):
    for title in ("First", "Second"):
        add(maintainer, title=title, **PERIOD)
    assert [str(each) for each in cases_of([site])] == ["lipa-2: Second", "lipa-1: First"]

    def send(action, note=""):
        return text_of(maintainer.post(CASE, {"action": action, "note": note}, follow=True))

    assert "Write the conclusion" in send("close")
    assert "Case closed A loose wire" in send("close", "A loose wire")
    assert "Reopen it" in send("add", "Too late")
    send("reopen")
    assert "Note It came back" in send("add", "It came back")


@pytest.mark.parametrize(
    ("typed", "problem"),
    [
        ({"title": " "}, "Give the case a title"),
        ({"start": "soon"}, "is not a time"),
        ({"start": "2999-01-01", "end": "2999-01-02"}, "must have begun"),
        ({"elements": "1\nnowhere"}, "no element “nowhere”"),
    ],
)
def test_a_mistake_opens_no_case(site, maintainer, typed, problem):
    assert problem in text_of(add(maintainer, **PERIOD | {"title": "x"} | typed))
    assert cases_of([site]) == []


def test_a_long_period_keeps_its_elements_and_its_chart_and_tells_of_late_events(
    site, maintainer, monkeypatch
):
    monkeypatch.setattr(frozen, "MOST_EVENTS", 3)
    feed(site, *blip(20, element="2"))
    assert "Shorten it" in text_of(add(maintainer, title="x", **PERIOD))
    response = add(
        maintainer, query=f"channel=faults::1&from={at(0):%FT%TZ}&to={at(60):%FT%TZ}", title="x"
    )
    assert "only the events of these elements were frozen: 1." in text_of(response)
    assert '<div class="case-chart"><svg' in response.text
    feed(site, *blip(30))
    assert "2 added, 0 gone" in text_of(maintainer.get(CASE))


def test_a_changed_file_is_neither_shown_nor_signed(site, maintainer, tmp_path):
    add(maintainer, title="x", **PERIOD)
    maintainer.post(CASE, {"action": "add", "file": SimpleUploadedFile("a.txt", b"as found")})
    [case] = cases_of([site])
    download = maintainer.get(f"{CASE}files/{case.files[0].sha256}/")
    assert b"".join(download) == b"as found"
    for name in (case.files[0].stored_name, f"files/cases/{case.periods[0].sha256}"):
        files.save(name, b"forged")
    assert "missing or damaged" in text_of(maintainer.get(CASE))
    bundle, _ = exported(maintainer, tmp_path)
    assert len(json.loads(bundle.read("manifest.json"))["warnings"]) == 2
    assert "case/attachments/1-a.txt" not in bundle.namelist()
