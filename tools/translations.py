"""Collects the marked strings, updates the catalogues and compiles them, without gettext."""

import ast
import re
import sys
from collections.abc import Iterator
from copy import deepcopy
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path

from babel.messages.catalog import Catalog, Message
from babel.messages.extract import DEFAULT_KEYWORDS, extract
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po
from django.utils.translation.template import templatize

from tools.cyrillic import to_cyrillic

ROOT = Path(__file__).parent.parent
LOCALES = ROOT / "platform/lineside/locale"
TRANSLATED = ("sr_Latn", "hr")

_SOURCES = ("platform", "diagnostics", "reports")
_KEYWORDS = DEFAULT_KEYWORDS | {
    f"{name}_{variant}": DEFAULT_KEYWORDS[name]
    for name in ("gettext", "ngettext", "pgettext", "npgettext")
    for variant in ("lazy", "noop")
}
# Fixed, so that the same translations always compile to the same bytes.
_DATE = datetime(2026, 1, 1, tzinfo=UTC)


def marked_strings() -> Catalog:
    found = Catalog()
    for path in _source_files():
        code = path.read_text("utf-8")
        if path.suffix != ".py":
            # Django blanks out all but the calls; what is left of the indentation is no Python.
            code = re.sub(r"(?m)^[ \t]+", "", templatize(code))
        else:
            code += _calls_in_f_strings(code)
        for _, text, _, context in extract("python", BytesIO(code.encode()), _KEYWORDS):
            found.add(text, locations=[(path.relative_to(ROOT).as_posix(), 0)], context=context)
    return found


def _calls_in_f_strings(code: str) -> str:
    """The expressions inside f-strings, each on a line. Babel does not look there."""
    if not re.search(r"\{[^{}\n]*(\b_|gettext)\(", code):
        return ""
    inside = (
        node.value for node in ast.walk(ast.parse(code)) if isinstance(node, ast.FormattedValue)
    )
    return "".join(f"\n{ast.unparse(each)}" for each in inside) + "\n"


def updated(locale: str, marked: Catalog) -> Catalog:
    """Exactly the marked strings, with the translations that the .po file has for them."""
    with _path(locale, "po").open("rb") as file:
        known = read_po(file, abort_invalid=True)
    catalog = _empty(locale)
    for message in filter(lambda each: each.id, marked):
        old = known.get(message.id, message.context)
        blank = ("",) * catalog.num_plurals if message.pluralizable else ""
        fits = old is not None and old.pluralizable == message.pluralizable
        text = old.string if old is not None and fits else blank
        catalog.add(message.id, text, message.locations, context=message.context)
    return catalog


def untranslated(catalog: Catalog) -> list[Message]:
    return [each for each in catalog if each.id and not all(forms(each.string))]


def forms(text: str | tuple[str, ...] | list[str] | None) -> list[str]:
    return list(text) if isinstance(text, tuple | list) else [text or ""]


def in_cyrillic(latin: Catalog) -> Catalog:
    catalog = _empty("sr")
    for message in filter(lambda each: each.id, deepcopy(list(latin))):
        english = " ".join(forms(message.id))
        texts = tuple(to_cyrillic(each, english) for each in forms(message.string))
        message.string = texts if message.pluralizable else texts[0]
        catalog[message.id] = message
    return catalog


def compiled(catalogs: dict[str, Catalog]) -> dict[Path, bytes]:
    files = {}
    for locale, catalog in {**catalogs, "sr": in_cyrillic(catalogs["sr_Latn"])}.items():
        buffer = BytesIO()
        write_mo(buffer, catalog)
        files[_path(locale, "mo")] = buffer.getvalue()
    return files


def main() -> None:
    marked = marked_strings()
    catalogs = {locale: updated(locale, marked) for locale in TRANSLATED}
    for locale, catalog in catalogs.items():
        with _path(locale, "po").open("wb") as file:
            write_po(file, catalog, width=100, include_lineno=False)
        print(
            f"{locale}: {len(untranslated(catalog))} of {len(catalog)} to translate",
            file=sys.stderr,
        )
    for path, content in compiled(catalogs).items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def _source_files() -> Iterator[Path]:
    for folder in _SOURCES:
        for path in sorted((ROOT / folder).rglob("*")):
            if path.suffix == ".py" or ("templates" in path.parts and path.is_file()):
                yield path


def _path(locale: str, suffix: str) -> Path:
    return LOCALES / locale / "LC_MESSAGES" / f"django.{suffix}"


def _empty(locale: str) -> Catalog:
    return Catalog(
        locale,
        header_comment="# These translations are model-made. No native speaker has checked them.",
        project="Lineside",
        version="",
        msgid_bugs_address=" ",
        last_translator="model-made",
        language_team=locale,
        creation_date=_DATE,
        revision_date=_DATE,
        fuzzy=False,
    )


if __name__ == "__main__":
    main()
