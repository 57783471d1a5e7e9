import pytest
from django.utils import translation

from diagnostics.safety.wording import FINDINGS
from journal.append import append
from signalbox.layouts import load_layout_into
from tests.diagnostics.safety.test_projector import LIPA, START, STAYS_CLEAR, logged
from tests.diagnostics.support import alarms, text_of
from tests.support.events import derive


@pytest.mark.parametrize(
    ("english", "serbian"),
    [
        (
            "Signal A 1 shows caution while point 4 while a, which protects its flank, is lost",
            "Signal A 1 pokazuje „Oprezno, očekuj Stoj“ dok skretnica 4 while a,"
            " njegova bočna zaštita, ima stanje „bez kontrole položaja“",
        ),
        (
            "A train reaches crossing {0} after 12.5 s of warning, not 27 s",
            "Voz nailazi na putni prelaz {0} posle 12,5 s upozorenja, umesto 27 s",
        ),
        ("Signal A shows stop while pigs fly", "Signal A shows stop while pigs fly"),
    ],
)
def test_names_stay_as_they_are_and_so_does_a_text_that_is_not_known(english, serbian):
    with translation.override("sr-latn"):
        assert FINDINGS.translated(english) == serbian
    assert FINDINGS.translated(english) == english


def test_the_alarms_page_tells_the_finding_in_the_readers_language(site, client_as):
    load_layout_into(site, LIPA, time=START)
    append(site, logged(STAYS_CLEAR))
    derive(site)
    [alarm] = alarms(site)
    assert alarm.description == "Signal A shows caution while section SA ahead is occupied"
    page = client_as("viewer", site).get(alarm.get_absolute_url(), HTTP_ACCEPT_LANGUAGE="hr")
    translation.deactivate()
    assert "dok je odsjek SA iza njega zauzet" in text_of(page)
