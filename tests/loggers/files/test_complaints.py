import pytest
from django.utils import translation

from journal.errors import InvalidEventError
from journal.events import parse_event
from journal.validation import validate
from loggers.files.complaints import translated

SOUND = {"source": "s", "id": "1", "time": "2026-03-02T08:00Z", "type": "x", "element": "1"}


@pytest.mark.parametrize(
    "wrong",
    [
        {"time": "soon"},
        {"time": "2026-03-02T08:00"},
        {"time": "1800-03-02T08:00Z"},
        {"id": None},
        {"colour": "red"},
        {"seq": 1.5},
        {"data": 1},
        {"element": "x" * 300},
        {"element": "\0"},
        {"type": "point.changed"},
        {"type": "point.changed", "data": {"state": "normal", "locked": 1}},
        {"type": "source.heartbeat", "data": {"interval_s": 0}},
        {"type": "measurement.taken", "data": {"quantity": "q", "value": "high"}},
        {"data": {"n": 10**500}},
    ],
)
def test_the_journals_complaints_about_an_event_are_translated(wrong):
    with pytest.raises(InvalidEventError) as refused:
        validate(parse_event(SOUND | wrong))
    english = refused.value.problem
    assert translated(english) == english
    with translation.override("hr"):
        assert translated(english) != english
        assert "must" not in translated(english)
