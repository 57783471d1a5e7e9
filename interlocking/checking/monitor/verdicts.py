"""All that follows from a signal's aspect. Trains repeat themselves, so it is remembered."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from interlocking.checking.monitor.authority import Authority
from interlocking.checking.monitor.claims import Claim, ClaimedStretch
from interlocking.checking.monitor.meetings import Reach
from interlocking.checking.monitor.picture import Picture, StateView
from interlocking.checking.monitor.walk import TrackWalker, WalkedPath
from interlocking.layout.model import Layout

_MOST_REMEMBERED = 2_000

_looks = attrgetter("state", "locked")


class SignalCheck:
    """It stands until one of the elements `consulted` changes, and is never altered."""

    def __init__(self, layout: Layout, picture: Picture, signal: str) -> None:
        view = StateView(picture)
        authority = Authority(layout, view, signal)
        self.hazards = authority.hazards
        self.reach = Reach(layout, authority)
        self.consulted = frozenset(view.consulted)
        self.claim = _claim(authority, layout, view)
        # A shunting claim reads its destination too, whose occupation is no cause to look again.
        self.rests_on = tuple(sorted(view.consulted))


class SignalChecks:
    def __init__(self, layout: Layout, picture: Picture) -> None:
        self._layout = layout
        self._picture = picture
        # By signal and aspect, then by the elements that it rests on, then by how those looked.
        self._known: dict[object, dict[tuple[str, ...], dict[object, SignalCheck]]] = {}
        self._count = 0

    def on(self, signal: str) -> SignalCheck:
        if self._count > _MOST_REMEMBERED:
            self._known, self._count = {}, 0
        known = self._known.setdefault((signal, self._picture[signal].state), {})
        for names, verdicts in known.items():
            if verdict := verdicts.get(self._looks_of(names)):
                return verdict
        verdict = SignalCheck(self._layout, self._picture, signal)
        known.setdefault(verdict.rests_on, {})[self._looks_of(verdict.rests_on)] = verdict
        self._count += 1
        return verdict

    def _looks_of(self, names: tuple[str, ...]) -> object:
        return tuple(map(_looks, map(self._picture.__getitem__, names)))


def _claim(authority: Authority, layout: Layout, view: StateView) -> Claim | None:
    """It reaches as far as the sections are reported locked, which may be nowhere."""
    if authority.hazards or authority.aspect == "call_on" or authority.kind in ("distant", "block"):
        return None
    walker = TrackWalker(layout, view)
    flanks = authority.flanks
    # A point that two flanks want in different positions is locked by chance, if at all.
    torn = {name for flank in flanks.values() for name in flank.passed}

    def stretches(way: WalkedPath) -> Iterator[ClaimedStretch]:
        for section, passages in groupby(way.passages, lambda p: layout.pieces[p.piece].section):
            if not view[section].locked:
                return
            names = set()
            for passage in passages:
                names |= {name for name, _ in walker.machines(passage)}
                names |= flanks[passage].guards - torn if passage in flanks else set()
            crossings = [name for name, road in authority.crossings() if road == section]
            yield ClaimedStretch(
                section, (section, *sorted(n for n in names if view[n].locked), *crossings)
            )

    ahead = list(stretches(authority.way))
    return Claim(
        signal=authority.signal,
        end_signal=authority.way.signal if len(ahead) == len(authority.way.sections) else None,
        shunting=authority.aspect == "shunt",
        ahead=_folded(ahead[:-1]) + ahead[-1:],
        overlap=list(stretches(authority.overlap)),
        sections=frozenset(authority.way.sections + authority.overlap.sections),
    )


def _folded(stretches: list[ClaimedStretch]) -> list[ClaimedStretch]:
    """A long train never clears a section that its way comes back to, so all between is one."""
    folded: list[ClaimedStretch] = []
    for stretch in stretches:
        sections = [earlier.section for earlier in folded]
        if stretch.section in sections:
            start = sections.index(stretch.section)
            stretch.holds += tuple(name for earlier in folded[start:] for name in earlier.holds)
            del folded[start:]
        folded.append(stretch)
    return folded
