import codecs
import csv
import io
import json
from hashlib import sha256

import openpyxl
import pytest
from django.http import QueryDict
from pypdf import PdfReader

from exports.extract import Extract
from exports.selection import select
from journal.append import append
from journal.audit import withdraw
from journal.chain import line_is_intact
from journal.errors import InputError
from journal.models import Event, Site
from presentation.documents import pdf
from tests.support.events import event


def lines(content):
    return [json.loads(line) for line in content.splitlines()]


def rows(content, delimiter=","):
    text = io.StringIO(content.decode("utf-8-sig"), newline="")
    return list(csv.DictReader(text, delimiter=delimiter))


def measure(site, element, value):
    data = {"quantity": "offset", "value": value, "unit": "V"}
    append(site, [event("measurement.taken", element, data=data)])


def test_json_lines_follow_the_chain_and_verify_alone(morning, exported):
    content = exported("jsonl")
    events = lines(content)
    assert [each["position"] for each in events] == [1, 2, 3, 4, 5]
    assert [each["previous_hash"] for each in events] == [
        "0" * 64,
        *(e["hash"] for e in events[:4]),
    ]
    assert all(map(line_is_intact, content.splitlines()))


def test_a_filtered_line_still_verifies(morning, exported):
    (line,) = exported("jsonl", "type=fault.cleared").splitlines()
    assert line_is_intact(line)


def test_ticked_rows_replace_the_filter(morning, exported):
    found = lines(exported("jsonl", "type=fault&row=lipa:5&row=lipa:1&row=lipa:99"))
    assert [each["position"] for each in found] == [1, 5]


@pytest.mark.parametrize("row", ["lipa", "lipa:x", "vrba:1", "lipa:" + "9" * 30])
def test_a_bad_row_is_named(morning, exported, row):
    with pytest.raises(InputError, match=row):
        exported("jsonl", f"row={row}")


def test_withdrawn_events_are_left_out(morning, exported):
    withdraw(morning, "logger", 2, 3, actor="ana", reason="wrong file")
    assert [each["position"] for each in lines(exported("jsonl", "source=logger"))] == [1, 4, 5]
    assert exported("jsonl", "row=lipa:2") == b""


def test_events_that_arrive_meanwhile_are_not_part_of_it(morning):
    extract = Extract(select(QueryDict("type=point"), Site.objects.all()), "ana")
    append(morning, [event("point.changed", "1", data={"state": "normal"})])
    assert len(list(extract.lines())) == extract.count == 1


def test_an_export_is_journalled_on_each_site_without_naming_the_other(
    morning, other_site, exported
):
    append(other_site, [event("section.changed", "A1", data={"state": "clear"})])
    content = exported("csv", "site=lipa&site=vrba&type=section")
    records = Event.objects.filter(type="export.made").order_by("site__code")
    assert [(each.site.code, each.actor) for each in records] == [("lipa", "ana"), ("vrba", "ana")]
    assert records[1].data == {
        "events": 1,
        "filter": {"type": ["section"]},
        "format": "csv",
        "sha256": sha256(content).hexdigest(),
    }


def test_csv_is_in_time_order_and_local_time_behind_a_byte_order_mark(morning, exported):
    content = exported("csv")
    assert content.startswith(
        codecs.BOM_UTF8 + b"time,site,element,type,description,state,code,severity,value,unit,"
        b"actor,source,id,position,data,hash,origin,recorded_time,recorded_element\r\n"
    )
    found = rows(content)
    assert [row["position"] for row in found] == ["5", "1", "2", "3", "4"]
    assert found[1]["time"] == "2026-03-02T09:00:00.120+01:00"
    assert "Скретница č ć đ" in found[2]["description"]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1"])
def test_csv_text_is_never_a_formula(site, exported, text):
    measure(site, text, -1.5)
    (row,) = rows(exported("csv"))
    assert (row["element"], row["value"]) == (f"'{text}", "-1.5")
    assert row["description"].startswith("'")


def test_csv_with_semicolons_has_decimal_commas(site, exported):
    measure(site, 'a;"b"\nc', -1.5)
    (row,) = rows(exported("csv", semicolons=True), ";")
    assert (row["element"], row["value"]) == ('a;"b"\nc', "-1,5")


def test_xlsx_keeps_text_numbers_and_times_apart(site, exported):
    measure(site, "=1+1", -1.5)
    header, cells = openpyxl.load_workbook(io.BytesIO(exported("xlsx"))).active.rows
    row = {title.value: cell for title, cell in zip(header, cells, strict=True)}
    assert (row["element"].value, row["element"].data_type) == ("=1+1", "s")
    assert row["value"].value == -1.5
    assert (row["time"].value.isoformat(), row["utc_offset"].value) == (
        "2026-03-02T09:00:00",
        "+01:00",
    )


def test_pdf_lists_the_events_the_filter_and_the_chain_head(morning, exported):
    head = bytes(Event.objects.get(position=5).hash).hex()
    (page,) = PdfReader(io.BytesIO(exported("pdf", "element=1"))).pages
    text = page.extract_text()
    assert all(
        part in text
        for part in ["FAULT 1:", "Скретница č ć đ", "Element: 1", "Events: 3", head, "ana"]
    )


def test_a_long_pdf_is_set_in_parts_with_its_pages_numbered_on(morning, exported, monkeypatch):
    monkeypatch.setattr(pdf, "ROWS_AT_ONCE", 3)
    first, second = (each.extract_text() for each in PdfReader(io.BytesIO(exported("pdf"))).pages)
    assert (first.count("2026-03-02"), second.count("2026-03-02")) == (3, 2)
    assert ("Chain head" in first, "Chain head" in second, second[-1]) == (False, True, "2")


def test_a_name_cannot_turn_a_pdf_round(site, exported):
    measure(site, "T\N{RIGHT-TO-LEFT OVERRIDE}12", 1)
    assert "T[U+202E]12" in PdfReader(io.BytesIO(exported("pdf"))).pages[0].extract_text()


@pytest.mark.parametrize(
    ("format", "start"),
    [("csv", codecs.BOM_UTF8), ("xlsx", b"PK"), ("pdf", b"%PDF"), ("bundle", b"PK")],
)
def test_a_search_that_finds_nothing_can_be_exported(site, exported, format, start):
    assert exported(format).startswith(start)
