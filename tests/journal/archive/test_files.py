"""The files, the chain across the cut, and events that are sent again."""

import json
import random
import shutil
from datetime import timedelta

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from django.db import DatabaseError, connection, transaction
from msgspec.structs import replace

from history.archive.returning import bring_back
from journal import stream
from journal.append import already_stored, append
from journal.archive import parquet
from journal.archive.places import events_place
from journal.archive.reading import files_of, files_out
from journal.errors import ArchiveError, ConflictError
from journal.models import Event
from journal.seals import rotate_and_seal, seal_all
from journal.verify import verify_site
from lineside.operations import archive as operations
from search.models import EventText
from tests.journal.archive.support import archive, chain, day, traffic
from tests.support.events import derive, event


def tamper(statement):
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute(statement)


def test_old_events_leave_and_come_back_the_same(site, recorded, archived):
    left = chain(site)
    assert len(archived) == 3
    assert [row for row in recorded if row["time"] >= day(3)] == left[-168:]
    assert len(left) < 168 + 60
    assert not EventText.objects.filter(words__contains="zarulja5x").exists()
    verdict = verify_site(site)
    assert (verdict.problem, verdict.warning) == (None, None)
    assert verdict.seals
    assert [each.id for each in stream.read_all(site, 0, 672)] == [row["id"] for row in recorded]
    assert stream.hash_at(site, 100) == bytes(recorded[99]["hash"])

    assert bring_back(site, files_of(site)) == len(recorded) - len(left)
    assert chain(site) == recorded
    assert EventText.objects.filter(words__contains="zarulja5x").exists()
    assert verify_site(site).problem is None


def test_the_file_store_serves_as_well(site, recorded, any_store):
    assert archive(site, day(3), None).events > 400
    assert verify_site(site).problem is None
    assert append(site, traffic(0, 1)).added == 0
    bring_back(site, files_of(site))
    assert chain(site) == recorded


def test_newer_events_among_old_ones_stay_until_their_turn(site, folder):
    append(site, [*traffic(5, 1), *traffic(0, 2), *traffic(6, 1)])
    archive(site, day(3), folder)
    assert Event.objects.filter(source="logger", time__gte=day(3)).count() == 336
    assert Event.objects.filter(time__lt=day(3)).count() < 50
    assert archive(site, day(3), folder).events == 0
    archive(site, day(6), folder)
    assert Event.objects.filter(time__range=(day(5), day(6))).count() < 30
    assert verify_site(site).problem is None


@pytest.mark.parametrize("harm", ["removed", "a byte", "cut short", "swapped"])
def test_a_missing_or_altered_file_is_noticed(site, archived, harm):
    path, content = archived[1], bytearray(archived[1].read_bytes())
    content[200] ^= 1
    harmed = {"a byte": content, "cut short": content[:99], "swapped": archived[0].read_bytes()}
    path.unlink() if harm == "removed" else path.write_bytes(harmed[harm])
    left = chain(site)
    assert f"{path} {'is missing' if harm == 'removed' else 'was altered'}" in (
        verify_site(site).problem
    )
    with pytest.raises(ArchiveError, match=path.name):
        bring_back(site, files_of(site))
    assert chain(site) == left


def test_a_rewritten_file_is_noticed_though_the_database_vouches_for_it(site, archived):
    table, file = pq.read_table(archived[0]), files_of(site).first()
    said = pq.read_metadata(archived[0]).metadata[b"lineside"]
    texts = [text.replace("žarulja5x", "nothing") for text in table["data"].to_pylist()]
    table = table.set_column(11, "data", pa.array(texts))
    pq.write_table(table.replace_schema_metadata({"lineside": said}), archived[0])
    file.sha256 = events_place(file).measure()[0]
    file.save()
    assert "was altered" in verify_site(site).problem
    left = chain(site)
    with pytest.raises(ArchiveError, match="was altered"):
        bring_back(site, files_of(site))
    assert chain(site) == left


@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        ("UPDATE journal_event SET element = 'B' WHERE position = 1", "event 1 was changed"),
        ("DELETE FROM journal_event WHERE position = 1", "1 of the events 1 to 168 were removed"),
        ("DELETE FROM journal_archivefile WHERE first = 169", "events 169 to 336 were removed"),
    ],
)
def test_what_stays_in_the_database_is_still_checked(site, archived, statement, problem):
    tamper(statement)
    assert problem in verify_site(site).problem


def test_files_outlive_their_key_but_not_another_installation_s(site, recorded, any_store):
    archive(site, day(3), None)
    rotate_and_seal("ana")
    assert verify_site(site).problem is None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parquet, "retired_keys", list)
        assert "was altered" in verify_site(site).problem


def test_a_damaged_journal_is_not_archived(site, recorded, folder):
    seal_all()
    tamper("UPDATE journal_event SET element = 'B' WHERE position = 600")
    with pytest.raises(ArchiveError, match="damaged"):
        archive(site, day(3), folder)
    assert len(chain(site)) == len(recorded)


def test_nothing_is_removed_if_the_file_does_not_read_back(site, recorded, folder, monkeypatch):
    write = parquet.write

    def lose_a_row(target, code, columns, rows, statement):
        write(target, code, columns, (row for row in rows if row[0] != 77), statement)

    monkeypatch.setattr(parquet, "write", lose_a_row)
    with pytest.raises(ArchiveError):
        archive(site, day(3), folder)
    assert chain(site) == recorded
    assert not files_of(site).exists()
    monkeypatch.setattr(parquet, "write", write)
    assert archive(site, day(3), folder).events > 400


def test_another_journal_s_file_is_never_replaced(site, recorded, folder):
    with transaction.atomic():
        archive(site, day(3), folder)
        transaction.set_rollback(True)
    content = (folder / "events/lipa/000000000001.parquet").read_bytes()
    tamper("DELETE FROM journal_event; DELETE FROM journal_head; DELETE FROM journal_checkpoint")
    shutil.rmtree(folder.with_name("seals"))
    append(site, traffic(0, 4, source="other"))
    with pytest.raises(ArchiveError, match="archive to another folder"):
        archive(site, day(3), folder)
    assert (folder / "events/lipa/000000000001.parquet").read_bytes() == content


def test_the_table_refuses_deleting_afterwards_as_before(site, archived):
    with pytest.raises(DatabaseError, match="append-only"), connection.cursor() as cursor:
        cursor.execute("DELETE FROM journal_event")


def test_sending_an_archived_event_again_changes_nothing(site, archived, folder):
    old, head = traffic(0, 4), stream.head(site).position
    # The second call finds the head known, and would take the short way.
    for _ in range(2):
        assert append(site, old[20:22]) == ([21, 22], 0)
    assert append(site, old) == (list(range(1, 673)), 0)
    assert already_stored(site, [old[30], replace(old[30], id="new")]) == [True, False]
    with pytest.raises(ConflictError):
        append(site, [replace(old[22], element="2")])
    folder.rename(folder.with_name("away"))
    with pytest.raises(ArchiveError, match="is missing"):
        append(site, old[20:22])
    assert append(site, traffic(4, 1)).positions[0] == head + 1


def test_moved_files_are_found_in_their_new_place(site, recorded, archived, folder):
    with pytest.raises(ArchiveError, match="is missing"):
        operations.note_move(site, folder.with_name("moved"))
    assert verify_site(site).problem is None
    assert operations.note_move(site, folder.rename(folder.with_name("moved"))) == 3
    assert verify_site(site).problem is None


def test_a_file_that_was_lost_while_its_events_were_back_is_written_again(site, archived, folder):
    bring_back(site, files_of(site))
    archived[0].unlink()
    archive(site, day(3), folder)
    assert files_out(site).count() == 3
    assert verify_site(site).problem is None


def test_the_manual_s_query_runs_in_duckdb(site, other_site, archived, folder, pytestconfig):
    append(other_site, traffic(0, 2))
    archive(other_site, day(3), folder)
    manual = (pytestconfig.rootpath / "docs/administrators/archive.md").read_text()
    query = manual.partition("```sql")[2].partition("```")[0].replace("/srv/archive", str(folder))
    assert duckdb.sql(query).fetchall() == [
        ("lipa", 2024, "lamp_failed", 72),
        ("vrba", 2024, "lamp_failed", 48),
    ]
    [(said,)] = duckdb.sql(
        f"SELECT decode(value) FROM parquet_kv_metadata('{archived[0]}') WHERE key = 'lineside'"
    ).fetchall()
    assert json.loads(said)["hash"] == stream.hash_at(site, 168).hex()


def test_an_event_takes_at_most_60_bytes_though_nothing_repeats(site, folder, monkeypatch):
    monkeypatch.setattr(operations, "EVENTS_A_FILE", 100_000)
    chance, time, events = random.Random(1), day(0), []
    for number in range(3_000):
        time += timedelta(milliseconds=chance.randrange(60_000))
        data = {"quantity": "lamp_current", "value": round(chance.gauss(1.5, 0.2), 4), "unit": "A"}
        name, id = f"L{chance.randrange(40)}", chance.randbytes(16).hex()
        events.append(event("measurement.taken", name, time, data=data, id=id, seq=number))
    append(site, events)
    derive(site)
    done = archive(site, day(9), folder)
    assert done.size / done.events < 60
