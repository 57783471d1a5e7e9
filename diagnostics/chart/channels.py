"""What a chart can show: an element's states, its faults, or one series of its readings."""

from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple, Self
from urllib.parse import quote, unquote

from django.utils.translation import gettext as _

from diagnostics.condition import quantities
from diagnostics.models import Alarm, Series
from diagnostics.wording import element_label, series_name
from history.elements import CONTACT
from history.events import history_of
from history.models import Mention
from journal.models import Site

# These series count events, and have no level that could be drawn or compared.
_COUNTS = (quantities.FLICKER, quantities.EMERGENCY_USE)


class Channel(NamedTuple):
    """One lane of a chart. An empty element is the whole site."""

    element: str
    family: Literal["state", "faults", "reading"]
    # The kind of state, or the quantity that is read.
    name: str = ""
    part: str = ""

    @classmethod
    def state(cls, kind: str, element: str) -> Self:
        return cls(element, "state", kind)

    @classmethod
    def faults(cls, element: str) -> Self:
        return cls(element, "faults")

    @classmethod
    def reading(cls, element: str, quantity: str, part: str = "") -> Self:
        return cls(element, "reading", quantity, part)

    @property
    def key(self) -> str:
        """How an address names it: `state:contact:TA TR`, `faults::4`, `reading:rain:`."""
        names = [self.name, self.part] if self.part else [self.name]
        return f"{self.family}:{'/'.join(quote(each, ' ') for each in names)}:{self.element}"

    @classmethod
    def parse(cls, key: str) -> Self:
        """The channel with this key. Raises ValueError."""
        family, names, element = key.split(":", 2)
        name, _slash, part = map(unquote, names.partition("/"))
        if "\0" not in name + part + element:
            if family == "state" and name and element:
                return cls.state(name, element)
            if family == "faults":
                return cls.faults(element)
            if family == "reading" and name:
                return cls.reading(element, name, part)
        raise ValueError(f"{key!r} names no channel")

    @property
    def label(self) -> str:
        if self.family == "state":
            is_contact = self.name == CONTACT
            return self.element if is_contact else element_label(self.element, self.name, "")
        what = _("faults") if self.family == "faults" else series_name(self.name, self.part)
        return f"{self.element or _('Site')}: {what}"


def site_channels(site: Site, elements: Collection[str] | None = None) -> list[Channel]:
    """The channels in which anything was ever recorded: all, or those of some elements."""
    own = {"site": site} | ({} if elements is None else {"element__in": elements})
    types = Mention.objects.filter(**own, type__endswith=".changed").values_list("element", "type")
    alarmed = Alarm.objects.filter(**own).values_list("element", flat=True)
    series = (
        Series.objects.filter(**own)
        .exclude(quantity__in=_COUNTS)
        .values_list("element", "quantity", "part")
    )
    return [
        *(Channel.state(type.removesuffix(".changed"), name) for name, type in sorted(set(types))),
        *map(Channel.faults, sorted(alarmed.distinct())),
        *(Channel.reading(*each) for each in sorted(series)),
    ]


def element_channels(site: Site, element: str) -> list[Channel]:
    """All of one element: its states, the contacts behind them, its faults and its readings."""
    own = site_channels(site, [element])
    states = [each for each in own if each.family == "state"]
    contacts = [Channel.state(CONTACT, name) for name in contacts_behind(site, element)]
    return unique([*states, *contacts, *own])


def contacts_behind(site: Site, element: str) -> list[str]:
    """The contacts from which the wiring derives an element's states and faults."""
    outputs = history_of(site).corrections.outputs.values()
    return sorted({name for each in outputs if each.element == element for name in each.contacts})


def unique(channels: Iterable[Channel]) -> list[Channel]:
    return list(dict.fromkeys(channels))
