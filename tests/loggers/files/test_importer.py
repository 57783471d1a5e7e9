import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from journal import stream
from journal.append import append
from journal.errors import InputError
from journal.models import Element, Site
from loggers.files.imports import imported_positions, imports, write_import
from tests.loggers.files.support import ingest, log, maps, stored, story
from tests.support.events import derive, event


def book(folder, *rows):
    """A fault book, with rows such as "08:00 09:00 X lamp"; a dash is no end."""
    lines = ["start,end,element,text"]
    for row in rows:
        start, end, element, *text = row.split()
        end = "" if end == "-" else f"2026-03-02T{end}Z"
        lines.append(f"2026-03-02T{start}Z,{end},{element},{' '.join(text)}")
    return log(folder, "\n".join(lines))


def own(folder, *documents):
    usual = {"source": "logger", "time": "2026-03-02T08:00:00Z", "type": "door.opened"}
    return log(folder, "".join(json.dumps(usual | each) + "\n" for each in documents))


def test_importing_twice_adds_nothing_at_all(site, tmp_path):
    path = book(tmp_path, "08:00 09:00 X", "08:00 09:00 X")
    ingest(path)
    head = stream.head(site).position
    assert len({each.data["ref"] for each in stored()}) == 2
    assert "Events added: 0. Already there: 4." in ingest(path).out
    assert stream.head(site).position == head


def test_ids_never_change_since_journals_hold_them(site, tmp_path):
    change = "2026-03-02T05:00Z,Prelaz X1,mains_lost,on\n"
    ingest(log(tmp_path, "time,element,code,state\n" + change * 2))
    interval = "2026-03-13T07:15:05Z,2026-03-13T08:00Z,Skretnica 1,throw_timeout\n"
    ingest(log(tmp_path, "time,end,element,code\n" + interval))
    assert [each.id for each in stored()] == [
        *("cd2959f45de2ae4d89eb", "cd2959f45de2ae4d89eb-2"),
        *("61f6a7b9806eddf23908", "61f6a7b9806eddf23908-end"),
    ]


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from("XY")), min_size=1), st.data())
def test_overlapping_exports_add_up_to_the_whole_log(db, tmp_path, rows, data):
    code = f"site{Site.objects.count()}"
    cut = data.draw(st.integers(0, 3))
    earlier = [row for row in rows if row[0] <= cut]
    later = [row for row in rows if row[0] >= data.draw(st.shared(st.integers(0, cut)))]
    for export in (later, earlier):
        path = book(tmp_path, *(f"08:0{minute} 09:00 {element}" for minute, element in export))
        ingest(path, site=code)
    raised = [(each.time.minute, each.element) for each in stored(code) if "raised" in each.type]
    assert sorted(raised) == sorted(rows)


def test_files_of_one_import_may_overlap(site, tmp_path):
    ingest(book(tmp_path, "08:00 09:00 X"), book(tmp_path, "08:00 09:00 X", "10:00 11:00 X"))
    assert len(stored()) == 4


def test_a_later_export_closes_a_row_that_was_open(site, tmp_path):
    assert "1 row (line 2) with no end" in ingest(book(tmp_path, "08:00 - X lamp")).err
    output = ingest(book(tmp_path, "08:00 09:00 X lamp replaced"))
    raised, cleared = stored()
    assert (raised.data["ref"], raised.data["text"]) == (cleared.data["ref"], "lamp")
    assert "another end, severity or text" in output.err


def test_open_rows_can_be_skipped(site, tmp_path):
    output = ingest(book(tmp_path, "08:00 - X", "09:00 09:00 Y"), "--open-rows", "skip")
    assert story() == ["09:00 raised Y fault", "09:00 cleared Y fault"]
    assert "skipped" in output.err


def test_a_bad_row_stops_every_file_before_anything_is_written(db, tmp_path):
    files = book(tmp_path, "08:00 09:00 X"), book(tmp_path, "10:00 11:00 Y", "10:00 09:00 Z")
    with pytest.raises(InputError, match=r"(?s)line 3: the end .* is before.*--skip-bad-rows"):
        ingest(*files)
    assert not Site.objects.filter(code="lipa").exists()
    assert "line 3: the end" in ingest(*files, "--skip-bad-rows").err
    assert {each.element for each in stored()} == {"X", "Y"}


def test_a_dry_run_counts_and_creates_nothing(db, tmp_path):
    output = ingest(book(tmp_path, "08:00 09:00 X"), "--dry-run")
    assert "would be added (dry run): 2." in output.out
    assert not Site.objects.filter(code="lipa").exists()


def test_unmapped_columns_are_suggested(site, tmp_path):
    path = log(tmp_path, "Datum;Vreme;Uređaj;Stanje\n02.03.2026;08:00;X;1\n")
    with pytest.raises(InputError, match="--map time=Vreme --map date=Datum --map 'element=Ur"):
        ingest(path)


def test_names_that_look_alike_are_reported(site, tmp_path):
    assert "spelt apart" in ingest(book(tmp_path, "08:00 09:00 X1", "10:00 11:00 x1")).err


def test_severity(site, tmp_path):
    text = "time,element,state,level\n2026-03-02 08:00,X,on,Smetnja\n2026-03-02 09:00,Y,on,\n"
    with pytest.raises(InputError, match="line 2: the severity 'B'"):
        ingest(log(tmp_path, text.replace("Smetnja", "B")), *maps(severity="level"))
    ingest(log(tmp_path, text), *maps(severity="level"))
    assert [each.data["severity"] for each in stored()] == ["disturbance", "fault"]


def test_a_withdrawn_import_leaves_derived_data_and_can_be_made_again(site, tmp_path):
    ingest(book(tmp_path, "08:00 09:00 X"))
    mistake = book(tmp_path, "10:00 11:00 Y")
    number = ingest(mistake).out.split()[-1]
    ingest("--withdraw", number, "--reason", "wrong site")
    derive(site)
    assert [element.name for element in Element.objects.filter(site=site)] == ["X"]
    assert [line.split("\t")[4] for line in ingest("--list").out.splitlines()] == [
        "withdrawn",
        "stands",
    ]
    with pytest.raises(InputError, match="those that stand: 1"):
        ingest("--withdraw", number)
    assert "Events added: 2." in ingest(mistake).out
    assert [each.element for each in stored()] == ["X", "X", "Y", "Y"]


def test_withdrawal_spares_live_events_between_the_parts(site, tmp_path, monkeypatch):
    monkeypatch.setattr("loggers.files.imports.PART_SIZE", 2)
    history = [event("door.opened", "old") for _ in range(5)]

    def live_traffic(done):
        if done == 2:
            append(site, [event("door.opened", "live")])

    number = write_import(site, iter(history), ["old.jsonl"], "ana", live_traffic)
    assert imported_positions(site) == [range(1, 3), range(5, 7), range(8, 9)]
    ingest("--withdraw", number)
    assert [each.element for each in stored()] == ["live"]


def test_own_events_keep_their_ids_and_their_order(site, tmp_path):
    path = own(tmp_path, {"id": "b", "site": "other"}, {"id": 7, "cause": "b", "actor": "ana"})
    ingest(path)
    assert [(each.id, each.cause, each.actor) for each in stored()] == [
        ("b", None, None),
        ("7", "b", "ana"),
    ]
    assert "Events added: 0." in ingest(path).out


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"id": "1", "element": "X"}, "line 2: conflict: source 'logger' already used the id '1'"),
        ({"id": "2", "time": "2026-03-02 08:00"}, "line 2: time: .* has no offset"),
        ({"id": "2", "type": "point.changed", "element": "1"}, r"line 2: data\.state"),
        ({"id": "2", "source": "runtime"}, "is run by a runtime"),
    ],
)
def test_a_bad_event_stops_the_import(second, message, site, tmp_path):
    Site.objects.filter(pk=site.pk).update(simulated=True)
    with pytest.raises(InputError, match=message):
        ingest(own(tmp_path, {"id": "1"}, second))
    assert stream.head(site).position == 0


def test_of_several_sites_only_the_named_one_is_taken(site, tmp_path):
    path = own(tmp_path, {"id": "1", "site": "lipa"}, {"id": "2", "site": "vrba"})
    assert "1 row of another site, 'vrba'" in ingest(path).err
    assert [each.id for each in stored()] == ["1"]
    with pytest.raises(InputError, match="several sites"):
        ingest(path, site="third")


def test_an_imported_notice_of_an_import_covers_nothing(site, tmp_path):
    append(site, [event("door.opened", "live")])
    notice = {"id": "n", "source": "lineside", "type": "import.recorded", "data": {"events": 9}}
    ingest(own(tmp_path, notice))
    assert imported_positions(site) == [range(2, 3)]
    assert len(imports(site)) == 1
