"""The checks that follow from a signal's aspect.

Trains repeat themselves, so results are cached.
"""

from collections.abc import Iterator
from itertools import groupby, takewhile
from operator import attrgetter

from interlocking.checking.monitor.authority import MovementAuthority
from interlocking.checking.monitor.claims import Claim, ClaimedStretch
from interlocking.checking.monitor.conflicts import GivenTrack
from interlocking.checking.monitor.picture import Picture, TrackedPicture
from interlocking.checking.monitor.walk import TrackWalker, WalkedPath
from interlocking.layout.model import Layout

_MOST_REMEMBERED = 2_000

_without_times = attrgetter("state", "locked", "lost", "faulty")


class SignalCheck:
    """The hazards, given track and claim of one signal's aspect.

    It stands until one of the elements `consulted` changes, and is never altered.
    """

    def __init__(self, layout: Layout, picture: Picture, signal: str) -> None:
        view = TrackedPicture(picture)
        authority = MovementAuthority(layout, view, signal)
        self.hazards = authority.hazards
        self.given = GivenTrack(layout, authority)
        self.consulted = frozenset(view.consulted)
        self.claim = _claim(authority, layout, view)
        # A shunting claim reads its destination too, whose occupation is no cause to look again.
        self.depends_on = tuple(sorted(view.consulted))


class SignalChecks:
    """A cache of signal checks, by the states that each depends on."""

    def __init__(self, layout: Layout, picture: Picture) -> None:
        self._layout = layout
        self._picture = picture
        # By signal and aspect, then by the elements that it depends on, then by their states.
        self._known: dict[object, dict[tuple[str, ...], dict[object, SignalCheck]]] = {}
        self._count = 0

    def on(self, signal: str) -> SignalCheck:
        if self._count > _MOST_REMEMBERED:
            self._known, self._count = {}, 0
        known = self._known.setdefault((signal, self._picture[signal].state), {})
        for names, checks in known.items():
            if check := checks.get(self._states_of(names)):
                return check
        check = SignalCheck(self._layout, self._picture, signal)
        known.setdefault(check.depends_on, {})[self._states_of(check.depends_on)] = check
        self._count += 1
        return check

    def _states_of(self, names: tuple[str, ...]) -> object:
        return tuple(map(_without_times, map(self._picture.__getitem__, names)))


def _claim(authority: MovementAuthority, layout: Layout, view: TrackedPicture) -> Claim | None:
    """The claim that a signal's aspect makes, if any.

    It reaches as far as the sections are reported locked, which may be nowhere. A call-on need
    lock only its points.
    """
    if authority.hazards or authority.kind in ("distant", "block"):
        return None
    call_on = authority.aspect == "call_on"
    walker = TrackWalker(layout, view)
    flanks = authority.flanks
    # A point that two flanks want in different positions is locked by chance, if at all.
    contested = {name for flank in flanks.values() for name in flank.passed}

    def stretches(way: WalkedPath) -> Iterator[ClaimedStretch]:
        for section, passages in groupby(way.passages, lambda p: layout.pieces[p.piece].section):
            if not call_on and not view[section].locked:
                return
            names = set()
            for passage in passages:
                names |= {name for name, _ in walker.machines(passage)}
                names |= flanks[passage].guards - contested if passage in flanks else set()
            crossings = [name for name, road in authority.crossings() if road == section]
            points = sorted(name for name in names if view[name].locked)
            holds = points if call_on else (section, *points, *crossings)
            yield ClaimedStretch(section, tuple(holds))

    ahead = list(stretches(authority.way))
    last = takewhile(
        lambda passage: layout.pieces[passage.piece].section == authority.way.sections[-1],
        reversed(authority.way.passages),
    )
    return Claim(
        signal=authority.signal,
        end_signal=authority.way.signal if len(ahead) == len(authority.way.sections) else None,
        shunting=authority.aspect == "shunt" or call_on,
        call_on=call_on,
        last_m=sum(layout.pieces[passage.piece].length_m for passage in last),
        ahead=_with_revisits_merged(ahead[:-1]) + ahead[-1:],
        overlap=list(stretches(authority.overlap)),
        sections=frozenset(authority.way.sections + authority.overlap.sections),
    )


def _with_revisits_merged(stretches: list[ClaimedStretch]) -> list[ClaimedStretch]:
    """The stretches, with all between two visits to one section made one.

    A long train never clears a section that its way comes back to.
    """
    merged: list[ClaimedStretch] = []
    for stretch in stretches:
        sections = [earlier.section for earlier in merged]
        if stretch.section in sections:
            start = sections.index(stretch.section)
            stretch.holds += tuple(name for earlier in merged[start:] for name in earlier.holds)
            del merged[start:]
        merged.append(stretch)
    return merged
