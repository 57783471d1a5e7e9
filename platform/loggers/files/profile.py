"""Import profiles, each of which says how to read one kind of log."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import yaml
from django.utils.translation import gettext as _

from history.wiring import Name, WiredElement, WiredFault
from journal import reserved
from journal.errors import InputError
from loggers.encoding import check_encoding
from loggers.files.cells import as_heading, as_word
from loggers.files.models import SavedProfile
from loggers.yaml_files import load_yaml, parse_yaml
from presentation.written_times import DateOrder

# A column with one of these names serves as that field unless another is mapped.
FAULT_FIELDS = ("time", "date", "end", "element", "code", "state", "severity", "text")
READING_FIELDS = ("quantity", "value", "unit")
FIELDS = (*FAULT_FIELDS, "duration", *READING_FIELDS, "counter", "direction")
RowKind = Literal["faults", "relays", "readings", "events", "curves"]
DurationUnit = Literal["s", "min", "h"]
# Between the names of columns that are read as one.
JOINER = re.compile(r"\s*[+,]\s*")
BUILT_IN = {path.stem: path for path in (Path(__file__).parent / "profiles").glob("*.yaml")}


class ImportProfile(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    format: int
    # Logs of one source share their ids and their span of observation.
    source: Name = "import"
    # None leaves it to be guessed.
    rows: RowKind | None = None
    # Whether each channel has a column of its own.
    wide: bool = False
    # For lines of plain text: a regular expression whose named groups are the columns.
    pattern: str = ""
    columns: dict[str, str] = {}
    # Columns of numbers in which a dot or comma only groups the thousands.
    whole_numbers: list[str] = []
    # What stands between several elements in one cell.
    split: str = ""
    duration_unit: DurationUnit | None = None
    # That of the first row, where dates have none.
    year: Annotated[int, msgspec.Meta(ge=1970, le=2999)] | None = None
    # For each status word, the contact that each of its bits stands for, from bit 0.
    bits: dict[Name, dict[Annotated[int, msgspec.Meta(ge=0, le=63)], Name]] = {}
    bits_base: Literal[2, 10, 16] = 16
    # The time between a curve's samples.
    interval_ms: float | None = None
    # The element of a file that names none.
    element: str = ""
    on: list[str] = []
    off: list[str] = []
    acknowledged: list[str] = []
    other_states: Literal["refuse", "keep"] = "refuse"
    severities: dict[str, Literal["fault", "disturbance"]] = {}
    # Column and values that mark a row as a notice, which is an event and no fault.
    notices: dict[str, list[str]] = {}
    # The time cell of a closing row that is no record.
    footer: str = ""
    timezone: str = ""
    encoding: str = ""
    date_order: DateOrder | None = None
    repeated_hour: Literal["first", "second"] | None = None
    # With these, `element` names a relay contact and `state` says whether it is made.
    elements: dict[Name, WiredElement] = {}
    faults: list[WiredFault] = []

    def __post_init__(self) -> None:
        if unknown := [field for field in self.columns if field not in FIELDS]:
            raise InputError(
                _("{name} is not a field: use {names}").format(
                    name=repr(unknown[0]), names=", ".join(FIELDS)
                )
            )
        if both := set(map(as_word, self.on)) & set(map(as_word, self.off)):
            raise InputError(_("{value} cannot mean both on and off").format(value=repr(min(both))))
        if self.source in reserved.SOURCES or not self.source.strip():
            raise InputError(
                _("{name} cannot be a log's source: choose another name").format(
                    name=repr(self.source)
                )
            )
        if self.wide and self.rows in ("faults", "events"):
            raise InputError(_("--wide is for columns of contacts, readings or curves"))
        if self.encoding:
            check_encoding(self.encoding)
        if self.year is not None and not 1970 <= self.year <= 2999:
            raise InputError(_("--year must have four digits, such as 2026"))
        if self.interval_ms is not None and not 0 < self.interval_ms <= 60_000:
            raise InputError(_("--interval-ms must be above 0, and at most 60000"))

    @property
    def is_relay_log(self) -> bool:
        return bool(self.elements or self.faults)

    def column_names(self) -> set[str]:
        named = [name for name in self.columns.values() if name]
        return {*named, *(part for name in named for part in JOINER.split(name)), *self.notices}

    def overridden(self, **settings: Any) -> "ImportProfile":
        """A copy with those of the settings that are given.

        Columns are added to the profile's own.
        """
        given = {name: value for name, value in settings.items() if value}
        if isinstance(columns := given.get("columns"), dict):
            given["columns"] = self.columns | columns
        return ImportProfile(**msgspec.structs.asdict(self) | given)


def find_profile(name: str, site_code: str = "") -> ImportProfile:
    """A built-in profile, a saved one or a YAML file. No name gives the empty profile.

    Of saved ones of that name, the site's own comes first. Pages offer only `profile_names`.
    """
    if not name:
        return ImportProfile(format=1)
    if name.lower() in BUILT_IN:
        return load_yaml(BUILT_IN[name.lower()], ImportProfile)
    saved = {each.site_code: each for each in SavedProfile.objects.filter(name=name)}
    for code in (site_code, "", *(saved if len(saved) == 1 else ())):
        if code in saved:
            return parse_yaml(saved[code].text, ImportProfile)
    if Path(name).is_file():
        return load_yaml(Path(name), ImportProfile)
    raise InputError(
        _("there is no profile {name}: name a YAML file or one of {names}").format(
            name=repr(name), names=", ".join(profile_names([site_code]))
        )
    )


def recognised(columns: Iterable[str], profile: ImportProfile) -> ImportProfile:
    """The built-in profile that has these columns, if nobody said how to read them."""
    present = set(map(as_heading, columns))
    for built_in in map(find_profile, BUILT_IN if not profile.columns else ()):
        if present.issuperset(map(as_heading, built_in.columns.values())):
            return built_in.overridden(**msgspec.to_builtins(profile))
    return profile


def as_yaml(profile: object) -> str:
    return yaml.safe_dump(msgspec.to_builtins(profile), allow_unicode=True, sort_keys=False)


def save_profile(name: str, site_code: str, profile: ImportProfile) -> None:
    defaults = {"text": as_yaml(profile)}
    SavedProfile.objects.get_or_create(name=name, site_code=site_code, defaults=defaults)


def profile_names(site_codes: Iterable[str]) -> list[str]:
    """The built-in profiles, the shared ones, and those of these sites."""
    saved = SavedProfile.objects.filter(site_code__in=["", *site_codes])
    return list(dict.fromkeys([*BUILT_IN, *saved.values_list("name", flat=True)]))
