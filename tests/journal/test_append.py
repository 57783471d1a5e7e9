from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import product
from operator import attrgetter
from zoneinfo import ZoneInfo

import pytest
from django.db import ProgrammingError, connection, transaction
from msgspec.structs import replace

from history.events import event_with_id
from journal import audit, stream
from journal.append import already_stored, append
from journal.bulk import chunks
from journal.errors import ConflictError, InvalidEventError
from journal.events import NewEvent, parse_event
from journal.ids import standing_records
from journal.models import Event
from journal.verify import verify_site
from journal.withdrawals import is_withdrawn, withdrawals
from tests.support.events import event


def stored(site):
    withdrawn = withdrawals(site)
    return [e for e in stream.read_all(site) if not is_withdrawn(e.source, e.position, withdrawn)]


def in_own_connection(work):
    def run(*arguments):
        try:
            return work(*arguments)
        finally:
            connection.close()

    return run


def test_each_site_counts_its_own_positions(site, other_site):
    assert append(site, [event("note"), event("note")]).positions == [1, 2]
    assert append(other_site, [event("note")]).positions == [1]
    assert append(site, [event("note")]).positions == [3]


def test_the_same_event_again_changes_nothing(site):
    first, second = event("note", data={"a": 1, "b": 2}), event("note")
    append(site, [first])
    respelt = replace(first, time=first.time.astimezone(site.zone), data={"b": 2, "a": 1})
    assert already_stored(site, [respelt, second]) == [True, False]
    assert append(site, [respelt, second, second]) == ([1, 2, 2], 1)
    assert len(stored(site)) == 2


def test_an_id_belongs_to_its_source(site):
    assert append(site, [event("note", id="1"), event("note", id="1", source="other")]).added == 2


@pytest.mark.parametrize("batch_size", [1, 200])
def test_ids_that_share_an_index_entry_stay_apart(site, other_site, batch_size):
    ids = ["1", "2", "č", "ć", "1č", "1|", *map(str, range(10, 204))]
    events = [event("note", id=id) for id in ids]
    append(other_site, events)
    append(site, events[::2])
    added = sum(append(site, batch).added for batch in chunks(events, batch_size))
    assert added == len(events[1::2])
    assert [event_with_id(site, each.source, each.id).id for each in events] == ids
    assert event_with_id(site, events[0].source, "3") is None
    assert len(standing_records(site, events[-1:], any_withdrawn=False)) == len(range(200, 204))


@pytest.mark.parametrize("batch_size", [1, 200])
def test_awkward_text_comes_back_as_it_was_sent(site, batch_size):
    texts = ["a\tb", "a\nb", "a\rb", "\\", "\\N", "\\.", "a\\\tb", '"', "\x01", "ш😀", " a "]
    early = datetime(1900, 6, 1, 0, 0, 0, 1, tzinfo=ZoneInfo("Europe/Amsterdam"))
    sent = []
    for text, field in product(
        texts, ("source", "id", "type", "element", "actor", "cause", "data")
    ):
        value = {text: text} if field == "data" else text
        sent.append(replace(event("note", time=early, seq=0), **{field: value}))
    sent += [event("note") for _ in range(100)]
    for batch in chunks(sent, batch_size):
        append(site, batch)
    fields = attrgetter(*NewEvent.__struct_fields__)
    assert list(map(fields, stored(site))) == list(map(fields, sent))
    assert verify_site(site).problem is None


def test_a_bad_event_late_in_a_large_batch_leaves_nothing(site):
    with pytest.raises(InvalidEventError, match="code: is missing") as refusal:
        append(site, [*(event("note") for _ in range(2_000)), event("fault.cleared")])
    assert refusal.value.index == 2_000
    assert not Event.objects.exists()
    assert append(site, [event("note")]).positions == [1]


@pytest.mark.parametrize("attempt", [append, already_stored])
def test_other_content_under_a_used_id_refuses_the_whole_batch(site, attempt):
    append(site, [event("note", "1", id="7")])
    with pytest.raises(ConflictError, match="element is 1, not 2") as refusal:
        attempt(site, [event("note"), event("note", "2", id="7")])
    assert refusal.value.index == 1
    assert stream.head(site).position == 1


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (event("note", time=datetime(2026, 1, 1)), "time: .* has no offset"),  # noqa: DTZ001
        (event("note", "x" * 256), "element: has 256 characters"),
        (event("note", id=" "), "id: is ' '"),
        (event("note", seq=2**63), "seq: .* 64 bits"),
        (event("note", data={"a": [{"b": "\0"}]}), r"data.a\[0\].b: contains a NUL"),
        (event("note", data={"a": "\ud800"}), "data.a: contains half of a surrogate"),
        (event("note", data={"a": float("nan")}), "data: cannot be written as JSON"),
        (event("note", data={"a": -(10**400)}), "data.a: has over 400 digits"),
        (event("point.changed", "1", data={"state": "left"}), "one of normal, reverse"),
        (event("point.changed", data={"state": "normal"}), "element: is missing"),
        (event("fault.raised", "1", data={"code": "x"}), "data.severity: is missing"),
        (event("fault.cleared", "1"), "data.code: is missing"),
        (event("source.heartbeat", data={"interval_s": 0}), "above 0"),
        (event("measurement.taken", "1", data={"quantity": "q", "value": "3"}), "a number"),
        (event("maintenance.planned", data={"from": "soon"}), "data.from: 'soon' is not"),
    ],
)
def test_a_bad_event_is_named_and_nothing_is_stored(site, bad, message):
    with pytest.raises(InvalidEventError, match=message) as refusal:
        append(site, [event("note"), bad])
    assert refusal.value.index == 1
    assert stored(site) == []


def test_parsing_takes_numbers_as_names_and_ignores_what_a_store_added():
    sent = {"source": "a", "id": 7, "time": "2026-03-29T02:59:58+02:00", "type": "t", "element": 1}
    parsed = parse_event({**sent, "position": 9, "hash": "00"})
    assert (parsed.id, parsed.element, parsed.time.hour) == ("7", "1", 0)
    with pytest.raises(InvalidEventError, match="elemnt: is not a field"):
        parse_event({**sent, "elemnt": "1"})


def test_a_withdrawn_event_leaves_the_stream_and_frees_its_id(site):
    append(site, [event("note", "wrong", id="1"), event("note", "kept", source="other")])
    audit.withdraw(site, "logger", 1, 2, actor="admin", reason="wrong zone")
    assert append(site, [event("note", "right", id="1")]) == ([4], 1)
    assert [each.element for each in stored(site)] == ["kept", None, "right"]
    assert verify_site(site).events == 4


def test_a_withdrawal_imported_elsewhere_withdraws_nothing(site, other_site):
    append(site, [event("note", "there")])
    audit.withdraw(site, "logger", 1, 1, actor="admin", reason="")
    append(other_site, [event("note", "here"), *stored(site)])
    assert [each.element for each in stored(other_site)] == ["here", None]


@pytest.mark.parametrize(
    "statement",
    ["UPDATE journal_event SET actor = 'x'", "DELETE FROM journal_event", "TRUNCATE journal_event"],
)
def test_the_database_refuses_changes_even_from_its_owner(site, statement):
    append(site, [event("note")])
    with pytest.raises(ProgrammingError, match="append-only"), transaction.atomic():
        connection.cursor().execute(statement)
    assert Event.objects.get().actor is None


@pytest.mark.django_db(transaction=True)
def test_concurrent_writers_leave_no_gap_and_no_double(site):
    shared = [event("note") for _ in range(20)]

    def write(_):
        for common in shared:
            position = append(site, [event("note"), common]).positions[0]
            assert Event.objects.filter(site=site, position__lte=position).count() == position

    with ThreadPoolExecutor(6) as writers:
        list(writers.map(in_own_connection(write), range(6)))
    verdict = verify_site(site)
    assert (verdict.problem, verdict.events) == (None, 6 * 20 + 20)


@pytest.mark.django_db(transaction=True)
def test_a_site_does_not_wait_for_another(site, other_site):
    with ThreadPoolExecutor(1) as writer, transaction.atomic():
        append(site, [event("note")])
        elsewhere = writer.submit(in_own_connection(append), other_site, [event("note")])
        assert elsewhere.result(timeout=60).added == 1
