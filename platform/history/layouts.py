"""A site's layouts, which are events: old history keeps the layout of its day."""

from datetime import datetime
from functools import lru_cache

import msgspec

from history.corrections import Corrections, LoadedLayout
from history.events import history_of
from interlocking.layout.model import Layout
from journal import times
from journal.models import Site


def layout_at(site: Site, time: datetime | None = None) -> Layout | None:
    """The layout in force at a time, or now."""
    loaded = loaded_at(history_of(site).corrections, time)
    return layout_of(loaded) if loaded else None


def loaded_at(corrections: Corrections, time: datetime | None = None) -> LoadedLayout | None:
    """The event whose layout is in force at a time, or now."""
    # A layout that was loaded before the computer's clock was set back is still the present one.
    loads = (period.value.event.time for period in corrections.layouts.periods)
    return corrections.layouts.at(time or max(times.now(), *loads, times.EARLIEST))


@lru_cache(maxsize=64)
def layout_of(loaded: LoadedLayout) -> Layout | None:
    document = loaded.event.data.get("layout")
    try:
        return Layout.from_document(document) if isinstance(document, dict) else None
    except msgspec.ValidationError:
        # Imported from a newer Lineside. The site then works like one without a layout.
        return None


def names_in_layout(corrections: Corrections, loaded: LoadedLayout) -> dict[str, str]:
    """What a layout calls each element that the history calls otherwise."""
    own = {each.name for each in loaded.elements}
    renamed = {corrections.name_of(name): name for name in sorted(own)}
    return {name: former for name, former in renamed.items() if name not in own}
