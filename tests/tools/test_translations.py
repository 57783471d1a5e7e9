"""If one of these fails, run `make translations` and see docs/administrators/languages.md."""

import gettext
import re
from io import BytesIO

import pytest
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.utils import translation

from tools import translations
from tools.cyrillic import to_cyrillic

PLACEHOLDER = re.compile(r"%(?:\(\w+\))?[-.\d]*[a-z]|\{\w*\}")


@pytest.fixture(scope="module")
def catalogs():
    marked = translations.marked_strings()
    return {locale: translations.updated(locale, marked) for locale in translations.TRANSLATED}


def test_every_marked_string_is_translated(catalogs):
    for catalog in catalogs.values():
        assert catalog.get("Sign to track axis, m (m)") and catalog.get("Saved searches")
        assert [message.id for message in translations.untranslated(catalog)] == []


def test_translations_keep_the_placeholders(catalogs):
    for catalog in (*catalogs.values(), translations.in_cyrillic(catalogs["sr_Latn"])):
        for message in filter(lambda each: each.id, catalog):
            wanted = sorted(PLACEHOLDER.findall(translations.forms(message.id)[-1]))
            for text in filter(None, translations.forms(message.string)):
                assert sorted(PLACEHOLDER.findall(text)) == wanted, text


def test_the_compiled_catalogues_are_current(catalogs):
    def entries(content):
        found = gettext.GNUTranslations(BytesIO(content))._catalog
        return {key: text for key, text in found.items() if key}

    for path, content in translations.compiled(catalogs).items():
        assert entries(path.read_bytes()) == entries(content), path


@pytest.mark.parametrize(
    ("english", "latin", "cyrillic"),
    [
        ("", "Ljubičasti džep, NJIVA i Đorđe", "Љубичасти џеп, ЊИВА и Ђорђе"),
        (
            "Point {element} in %(time)s s",
            "Skretnica {element} za %(time)s s",
            "Скретница {element} за %(time)s s",
        ),
        ("A signal as PDF", "Signal kao PDF", "Сигнал као PDF"),
        ("channels A and B", "kanali A i B", "канали A и B"),
        ("Run lineside verify.", "Pokrenite lineside verify.", "Покрените lineside verify."),
        ("Reserve, tr (s)", "Rezerva, tr (s)", "Резерва, tr (s)"),
        ("a day", "a dnevno", "а дневно"),
    ],
)
def test_cyrillic_leaves_placeholders_and_names_alone(english, latin, cyrillic):
    assert to_cyrillic(latin, english) == cyrillic


def test_the_desk_fills_gaps_in_djangos_own_croatian():
    with translation.override("hr"), pytest.raises(ValidationError) as refusal:
        validate_password("1234")
    assert len(refusal.value.messages) == 3
    assert not any("password" in message for message in refusal.value.messages)
