from datetime import UTC
from zoneinfo import ZoneInfo

import pytest
from django.utils import translation
from hypothesis import given, settings
from hypothesis import strategies as st

from presentation.wording.phrases import PHRASES
from presentation.wording.sentences import _SENTENCE_FUNCTIONS, sentence, stored_sentence
from tests.support.events import event

REFUSAL = {"command": "throw", "args": ["1", "normal"], "reason": "locked", "blocked_by": ["A-C2"]}


@pytest.mark.parametrize(
    ("type", "data", "text"),
    [
        (
            "fault.raised",
            {"code": "throw_timeout", "position": "reverse", "timeout_s": 12.0},
            "Point 1 did not reach reverse in 12 s",
        ),
        ("fault.raised", {"code": "lamp_dim", "ref": "lamp 2"}, "1: lamp is dim (lamp 2)"),
        ("fault.raised", {"code": "E17", "text": "{0} %s"}, "1: E17 ({0} %s)"),
        ("fault.raised", {"code": "E17", "ref": "c263048bd5487925a1da"}, "1: E17"),
        ("fault.cleared", {"code": "boom_broken"}, "1: “boom broken” has ended"),
        (
            "point.changed",
            {"state": "normal", "held_by": ["A-C1"]},
            "Point 1 is normal (held by A-C1)",
        ),
        (
            "maintenance.planned",
            {"from": "2026-03-02T09:00:00+01:00", "to": "soon"},
            "1: maintenance planned from 2026-03-02 08:00+00:00 to soon",
        ),
        ("signal.changed", {"state": "stop"}, "Signal 1 shows Stop"),
        ("command.refused", REFUSAL, "Command “throw 1 normal” refused: held by a lock (A-C2)"),
        (
            "measurement.taken",
            {"quantity": "throw_time", "value": 4.25, "unit": "s"},
            "1: throw time 4.25 s",
        ),
        (
            "counter.incremented",
            {"counter": "call_on", "value": 3},
            "1: counter “call-on signal” went up to 3",
        ),
        ("door.opened", {"by": "wind", "wide": True}, "1: door.opened (by: wind; wide: yes)"),
        ("alarm.noted", {"other": 1}, "1: alarm.noted (other: 1)"),
    ],
)
def test_events_read_as_sentences(type, data, text):
    assert sentence(event(type, "1", data=data)) == text


MEMBERS = """state code command args reason position timeout_s quantity value level on step ref text
    input what"""
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.just("throw_timeout"),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=40)
@given(st.fixed_dictionaries(dict.fromkeys(MEMBERS.split(), VALUES)), st.sampled_from([None, "1"]))
def test_no_data_leaves_an_event_without_a_sentence(data, element):
    for type in [*PHRASES, *_SENTENCE_FUNCTIONS, "line.changed", "unheard.of"]:
        assert sentence(event(type, element, data=data))


def test_a_name_that_begins_a_sentence_keeps_its_case():
    assert sentence(event("account.promoted", data={"user": "ana"})) == "ana became a superuser"
    assert sentence(event("account.created", data={"user": "{0}"})) == "Account {0} created"


@pytest.mark.parametrize(
    ("ref", "said"), [("lamp 2", "žarulja 2"), ("exit pair", "izlazni par"), ("lamp L", "lamp L")]
)
def test_a_crossings_parts_are_translated_and_other_names_are_not(ref, said):
    with translation.override("hr"):
        told = sentence(event("fault.raised", "X", data={"code": "E1", "ref": ref}))
    assert told == f"X: E1 ({said})"


def test_a_remembered_sentence_is_not_given_to_a_reader_of_another_language():
    told = []
    for language in ("en", "sr", "en"):
        with translation.override(language):
            told.append(stored_sentence("point.changed", "1", '{"state":"lost"}', UTC))
    assert told[0] == told[2] == "Point 1 is not detected"
    assert told[1].startswith("Скретница 1")


def test_a_time_inside_a_sentence_is_the_sites():
    window = '{"from":"2026-03-29T00:30:00Z","to":"2026-03-29T01:30:00Z"}'
    assert "00:30+00:00" in stored_sentence("maintenance.planned", "1", window, UTC)
    assert stored_sentence("maintenance.planned", "1", window, ZoneInfo("Europe/Belgrade")) == (
        "1: maintenance planned from 2026-03-29 01:30+01:00 to 2026-03-29 03:30+02:00"
    )
