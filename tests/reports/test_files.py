import io
import json

import openpyxl
import pytest
from pypdf import PdfReader

from journal.append import append
from presentation.wording.vocabulary import percent
from reports import files
from reports.issuing import findings
from reports.models import Report
from reports.schedule import issue_due
from tests.reports.support import MARKUP, at, fault
from tests.support.events import event


def pdf_text(report):
    pages = PdfReader(io.BytesIO(files.render(report, "pdf"))).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def test_the_headline_says_what_was_unavailable_for_how_long_and_why(report):
    assert report.headline.replace("\N{NO-BREAK SPACE}", " ").startswith(
        "The whole site was out of service for 5 min: power cut."
        " Availability was 98.70 %, below the target of 99.9 %. 3 outages began."
        " The longest down time was 30 min: Point Čačak 1 ("
    )
    assert report.headline.endswith("There was 1 emergency operation.")


def test_the_pdf_has_every_section_and_prints_text_as_it_is(report):
    text = pdf_text(report)
    expected = [
        *("Availability was", "The last 30 days", "Worst elements", "Outages, longest first"),
        *("Скретница ђ", "Faults of the whole site", "Early warnings", "Emergency operations"),
        *("=1+1", "Crossing warning times", "41.5 s"),
    ]
    places = [text.index(part) for part in expected]
    assert places == sorted(places)
    assert MARKUP in text.replace(" ", "")
    assert report.content.chain_head.hash in text.replace(" ", "")


def test_the_workbook_keeps_figures_as_numbers_and_text_as_text(report):
    book = openpyxl.load_workbook(io.BytesIO(files.render(report, "xlsx")))
    summary = dict(book["Summary"].values)
    assert (summary["Down time (s)"], summary["Availability"]) == (
        3300,
        pytest.approx(report.availability),
    )
    reason = book["Emergency operations"]["F2"]
    assert (reason.value, reason.data_type) == ("=1+1", "s")
    assert (book["Trend"].max_row, book["Elements"].max_row) == (31, 5)


def test_the_json_spells_out_every_figure(report):
    document = json.loads(files.render(report, "json"))
    point = next(each for each in document["elements"] if each["element"] == "Čačak 1")
    assert (point["down_s"], point["planned_s"], point["unknown_s"]) == (2100, 3600, 0)
    assert (document["format"], document["revision"], document["trend"][-1]["outages"]) == (1, 1, 3)
    assert document["crossings"][0]["median_s"] == 39.75
    assert document["operations"][0]["actor"] == "ana"


def test_a_revision_says_what_changed_and_what_a_list_leaves_out(report, site, monkeypatch):
    monkeypatch.setattr(findings, "MOST_ENTRIES", 2)
    append(site, fault("Čačak 1", "20:00", "21:00"))
    issue_due(site)
    revised = Report.objects.get(revision=2)
    text = pdf_text(revised)
    assert "What changed since revision 1" in text
    assert "Whole site Down time 55 min 1 h 55 min" in text
    assert "Shown: 2 of 4." in text
    assert files.file_name(revised, "pdf") == "lineside-lipa-2026-03-02-r2.pdf"


def test_a_crossing_worked_by_hand_does_not_crowd_out_a_rare_operation(report, site, monkeypatch):
    monkeypatch.setattr(findings, "MOST_ENTRIES", 5)
    closings = [{"counter": "crossing_close", "value": value} for value in range(101, 113)]
    append(site, [event("counter.incremented", "X", at("06:00"), data=each) for each in closings])
    issue_due(site)
    text = pdf_text(Report.objects.get(revision=2))
    assert "13 emergency operations. Of those, 12 were repeated uses at X." in text
    assert "ana =1+1 Shown: 1 of 13." in text
    assert "100 112 12" in text


@pytest.mark.parametrize(
    ("ratio", "shown"),
    [
        (1, "100"),
        (1 - 1e-13, "99.999"),
        (0.9989996, "99.899"),
        (0.999, "99.900"),
        (0.29, "29.0"),
        (0.49079, "49.0"),
        (0.98399, "98.39"),
    ],
)
def test_a_percentage_is_never_rounded_up(ratio, shown):
    assert percent(ratio) == f"{shown}\N{NO-BREAK SPACE}%"


def test_skipped_and_repeated_counter_values_are_marked(report, site):
    uses = [{"counter": "call_on", "value": value} for value in (9, 9)]
    append(site, [event("counter.incremented", "A", at("16:00"), data=each) for each in uses])
    issue_due(site)
    text = pdf_text(Report.objects.get(revision=2))
    assert "Counter values were skipped or repeated at A." in text
    assert ("9, after 7" in text, "9, after 9" in text) == (True, True)
