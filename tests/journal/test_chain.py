import hashlib
import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from journal import stream
from journal.append import append
from journal.chain import GENESIS, ChainRecord, canonical, export_line, line_is_intact
from journal.sites import ensure_site
from tests.support.events import event

text = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=12)
values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | text,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(text, inner, max_size=3),
    max_leaves=8,
)


def documented_hash(line):
    members = json.loads(line)
    del members["hash"]
    written = json.dumps(members, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    return hashlib.sha256(written.encode()).hexdigest()


def test_the_hashed_bytes_never_change():
    time = datetime(2026, 3, 29, 0, 59, 58, 120000, UTC)
    later = time.replace(microsecond=120001)
    record = ChainRecord(1, later, "log", "18", time, "note", "Č", None, 2, None, '{"a":1.0}')
    assert canonical("lipa", record, GENESIS).decode() == (
        '{"actor":null,"cause":null,"data":{"a":1.0},"element":"Č","id":"18","position":1,'
        f'"previous_hash":"{"0" * 64}","recorded_at":"2026-03-29T00:59:58.120001Z","seq":2,'
        '"site":"lipa","source":"log","time":"2026-03-29T00:59:58.120Z","type":"note"}'
    )


@pytest.mark.django_db
@settings(max_examples=60)
@given(actor=text, data=st.dictionaries(text, values, max_size=4))
def test_any_event_comes_back_as_sent_and_its_hash_follows_the_documented_recipe(actor, data):
    site = ensure_site("lipa", "UTC")
    before = stream.head(site)
    append(site, [event("note", actor=f"a{actor}", data=data)])
    [(record, stored_hash)] = stream.records(site, before.position + 1, before.position)
    line = export_line("lipa", record, bytes(before.hash), stored_hash)
    assert next(stream.read_all(site, before.position, record.position)).data == data
    assert documented_hash(line) == stored_hash.hex()
    assert line_is_intact(line)
    assert not line_is_intact(line.replace(b'"type":"note"', b'"type":"nota"'))
