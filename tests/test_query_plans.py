"""The main pages and paths reach the journal by the indexes meant for them, and read little of it.

Each is really run, and PostgreSQL is asked how it answers the statements that were sent.
"""

from datetime import timedelta
from functools import partial

import psycopg
import pytest
from django.db import connection, transaction
from django.urls import reverse

from history.events import standing_events
from journal import stream, times
from journal.append import append
from journal.models import Event, Site
from journal.sites import ensure_site
from loggers.files.imports import imports
from search.filters import parse_search
from search.paging import cursor_after, page
from signalbox.replay.state import last_states
from tests.history.support import alias, set_clock
from tests.support.events import derive, event

START = times.parse_instant("2026-03-02T00:00Z")
SITES, EVENTS = 3, 6_000
MOST_ROWS = EVENTS // 3
POSITION, ID, TIME = "journal_event_pkey", "event_by_id", "event_by_time"
TABLES = ("journal_event", "history_overlay")
STATE, RARE_TYPE, WORDING = "event_by_state", "event_by_rare_type", "event_by_wording"


def history(count):
    """Mostly raw inputs and the states that they cause, with a fault now and then."""
    for n in range(count):
        told = partial(event, element=f"T{n // 2 % 20}", time=START + n * timedelta(minutes=1))
        if n % 100 < 2:
            text = "wet ballast" if n else "chewed by a badger"
            fault = {"code": f"c{n // 100 % 5}", "severity": "fault", "text": text}
            yield told("fault.cleared" if n % 2 else "fault.raised", id=str(n), data=fault)
        elif n % 2:
            state = {"state": "clear" if n // 40 % 2 else "occupied"}
            yield told("section.changed", id=str(n), cause=str(n - 1), data=state)
        else:
            yield told("measurement.taken", id=str(n), data={"quantity": "volts", "value": 12})


def analyse():
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE journal_event, history_overlay, search_saying")


def statements(work):
    """Caught at the driver, since not all of them pass through Django."""
    sent, execute = [], psycopg.Cursor.execute

    def note(cursor, query, params=None, **options):
        sent.append((query if isinstance(query, str) else query.decode(), params))
        return execute(cursor, query, params, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(psycopg.Cursor, "execute", note)
        work()
    return [
        (sql, params)
        for sql, params in sent
        if "journal_event" in sql or "history_event" in sql
        # That one only fetches the hash of the latest correction.
        if sql.split()[0] in ("SELECT", "WITH") and "correction_position" not in sql
    ]


def plan_of(sent):
    """The ways by which the journal was reached, and the most rows that one statement read."""
    ways, most_rows = set(), 0
    for sql, params in sent:
        with connection.cursor() as cursor:
            cursor.execute(f"EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) {sql}", params)
            scans = list(_journal_scans(cursor.fetchone()[0][0]["Plan"]))
        # An empty overlay is rightly scanned whole.
        for scan in (e for e in scans if e["Relation Name"] == TABLES[0] or _rows_read(e)):
            ways |= {node["Index Name"] for node in _nodes(scan) if _is_journal_index(node)}
            ways |= {"Seq Scan"} & {scan["Node Type"]}
        most_rows = max(most_rows, sum(map(_rows_read, scans)))
    return ways, most_rows


def _nodes(node):
    yield node
    for child in node.get("Plans", []):
        yield from _nodes(child)


def _journal_scans(plan):
    return (node for node in _nodes(plan) if node.get("Relation Name") in TABLES)


def _is_journal_index(node):
    return node.get("Index Name", "").startswith(("event_by_", POSITION))


def _rows_read(scan):
    return (scan["Actual Rows"] + scan.get("Rows Removed by Filter", 0)) * scan["Actual Loops"]


@pytest.fixture
def paths(db, client_as):
    """For each path: the statements that it sends, and the indexes that they are meant to use."""
    for number in range(SITES):
        site = ensure_site(f"s{number}", "UTC")
        append(site, list(history(EVENTS)))
        derive(site)
    analyse()
    client, middle = client_as("viewer"), standing_events(site).get(position=EVENTS // 2)

    def get(view, *arguments, **query):
        assert client.get(reverse(view, args=arguments), query).status_code == 200

    everywhere = partial(get, "desk:search")
    here = partial(everywhere, site=site.code)
    meant = {
        "newest": (here, {TIME, POSITION}),
        "deep": (partial(here, cursor=cursor_after(middle)), {TIME, POSITION}),
        "by element": (partial(here, element="T3"), {WORDING, POSITION}),
        "by fault code": (partial(here, code="c2"), {WORDING, POSITION}),
        "rare word": (partial(here, q="badger"), {WORDING, POSITION}),
        "absent word": (partial(here, q="zeppelin"), set()),
        "all sites, newest": (everywhere, {TIME, POSITION}),
        "all sites, rare word": (partial(everywhere, q="badger"), {WORDING, POSITION}),
        "event": (
            partial(get, "desk:event", site.code, middle.position),
            {ID, WORDING, POSITION, TIME},
        ),
        "element": (
            partial(get, "desk:element", site.code, name="T3"),
            {WORDING, POSITION, RARE_TYPE},
        ),
        "replay seek": (
            partial(get, "signalbox:reel", site.code, at=times.to_ms(middle.time)),
            {TIME, STATE},
        ),
        "imports": (partial(imports, site), {RARE_TYPE}),
        "home": (partial(get, "desk:home"), {POSITION, RARE_TYPE}),
        "events sent again": (lambda: append(site, list(history(10))), {ID}),
        "projector's read": (lambda: list(stream.read_all(site, 1_000, 1_200)), {POSITION}),
    }
    found = {name: (statements(work), indexes) for name, (work, indexes) in meant.items()}
    for each in Site.objects.railway():
        append(each, [event("noted", data={"text": "badger seen"})])
    behind = statements(partial(everywhere, q="badger"))
    return found | {"all sites, workers behind": (behind, {WORDING, POSITION})}


def strays(paths):
    plans = {name: plan_of(sent) for name, (sent, _) in paths.items()}
    return {
        name: (ways, rows)
        for name, (ways, rows) in plans.items()
        if ways != paths[name][1] or rows > MOST_ROWS
    }


def test_each_path_keeps_to_its_indexes_and_is_caught_without_one(paths):
    assert strays(paths) == {}
    for index in Event._meta.indexes:
        needing = {name: path for name, path in paths.items() if index.name in path[1]}
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(f"DROP INDEX {index.name}")
            assert needing and strays(needing).keys() == needing.keys(), index.name
            transaction.set_rollback(True)


def test_a_site_without_statistics_is_still_searched_by_wording(site, other_site):
    append(other_site, list(history(600)))
    analyse()
    append(site, list(history(600)))
    search = parse_search({"q": "ballast", "from": "2026-03-02"}, [site])
    by_wording = [each for each in statements(lambda: page(search)) if "LATERAL" in each[0]]
    assert plan_of(by_wording)[0] == {WORDING}


def test_a_state_takes_a_few_rows_for_each_element_however_long_its_history(site):
    append(site, list(history(3_000)))
    analyse()
    ways, rows = plan_of(statements(lambda: last_states(site, START + timedelta(days=1))))
    assert ways == {STATE}
    assert rows <= 4 * 20


def test_a_history_that_is_corrected_throughout_is_still_read_a_few_rows_at_a_time(site):
    append(site, list(history(3_000)))
    derive(site)
    set_clock(site, 40)
    alias(site, "West", "T3")
    analyse()
    for work in (
        lambda: last_states(site, START + timedelta(days=1)),
        lambda: page(parse_search({}, [site]), size=20),
        lambda: page(parse_search({"element": "West"}, [site]), size=20),
    ):
        ways, rows = plan_of(statements(work))
        assert "Seq Scan" not in ways
        assert 0 < rows < 400
