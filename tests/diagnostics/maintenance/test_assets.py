from datetime import date, timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from diagnostics.maintenance.assets.register import operations_of
from diagnostics.maintenance.models import Asset
from diagnostics.models import BaselineRestart
from journal import stream, times
from journal.append import append
from tests.support.events import derive, event

ASSETS = "/admin/sites/lipa/assets/"
SHEET = """Register of Lipa;;;;
Element;Deo;Serijski broj;Installed;Colour
1;Postavna sprava;007;3.2.2020.;grey
1;;=1+1;;
2;Motor;Ж-9;2021-05-06;
"""


def upload(client, content, **more):
    file = SimpleUploadedFile("assets", content.encode() if isinstance(content, str) else content)
    return client.post(ASSETS, {"file": file, **more}, follow=True).text


def register():
    assets = Asset.standing().order_by("number")
    return [(e.element, e.facts.part, e.facts.serial, e.facts.installed, e.is_open) for e in assets]


def test_a_spreadsheet_goes_in_and_comes_out_unchanged(site, night, maintainer):
    assert "not read: Colour" in upload(maintainer, SHEET)
    assert register() == [
        ("1", "Point machine", "007", date(2020, 2, 3), True),
        ("1", "", "=1+1", None, True),
        ("2", "Motor", "Ж-9", date(2021, 5, 6), True),
    ]
    later = SHEET.replace("Ж-9;2021", "K-1;2024").replace("007", "008")
    assert "Corrected: 1. Replaced: 1. Unchanged: 1." in upload(maintainer, later)
    assert [each[2::2] for each in register()[2:]] == [("Ж-9", False), ("K-1", True)]
    assert "has been removed since" in upload(maintainer, SHEET)
    head = stream.head(site).position
    for language in ("en", "sr", "hr"):
        workbook = maintainer.get(f"{ASSETS}?format=xlsx", headers={"Accept-Language": language})
        assert "Unchanged: 4." in upload(maintainer, workbook.content)
    assert stream.head(site).position == head


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("9;;;;", "row 6: This site has no element “9”"),
        ("3;;;01/02/2020;", "“01/02/2020” under “Installed” is not clearly one day"),
        ("3;;;2020;", "“2020” under “Installed”"),
        ("2;motor;other;;", "row 6: an earlier row says otherwise"),
    ],
)
def test_one_bad_row_stops_the_whole_file(night, maintainer, row, told):
    assert told in upload(maintainer, SHEET + row)
    assert register() == []


def test_a_replacement_keeps_both_parts_and_starts_counts_and_baselines_again(
    site, night, maintainer
):
    upload(maintainer, SHEET)
    throws = [
        event("point.changed", "1", night + timedelta(hours=hour), data={"state": state})
        for hour, state in enumerate(["reverse", "normal"] * 3)
    ]
    append(site, throws)
    derive(site)
    at = night + timedelta(hours=3, minutes=30)
    maintainer.fill(f"{ASSETS}1/replace/", serial="new", fitted_at=times.format_instant(at))
    assert [operations_of(Asset.standing(number=each).get()) for each in (1, 4)] == [4, 2]
    assert BaselineRestart.objects.values_list("element", "since").get() == ("1", at)
    life = maintainer.get("/admin/sites/lipa/element/?name=1").text.partition('id="faults"')[2]
    assert (life.count("Point machine, 007"), life.count("Point machine, new")) == (2, 1)


def test_a_file_is_a_download_for_those_who_see_the_site(
    site, other_site, night, maintainer, client_as
):
    upload(maintainer, SHEET)
    page = SimpleUploadedFile("plate.html", b"<script>")
    assert "cannot be attached" in maintainer.post(f"{ASSETS}1/", {"files": page}, follow=True).text
    maintainer.post(f"{ASSETS}1/", {"files": SimpleUploadedFile("plate.txt", b"<script>")})
    url, viewer = "/admin/sites/lipa/maintenance-files/1/", client_as("viewer", site)
    file = viewer.get(url)
    assert (file.getvalue(), file["Content-Type"]) == (b"<script>", "application/octet-stream")
    assert client_as("maintainer", other_site).get(url).status_code == 404
    assert viewer.post(f"{ASSETS}1/", {"detach": 1}).status_code == 403
    maintainer.post(f"{ASSETS}1/", {"detach": 1})
    assert viewer.get(url).status_code == 404
