"""All that the monitor knows, as plain data, so that it can go on from a snapshot."""

import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from interlocking.checking.monitor.claims import Claim, FreshClear
from interlocking.checking.monitor.conflicts import LineTrips
from interlocking.checking.monitor.crossings import WatchedCrossing, designed_warning_ms
from interlocking.checking.monitor.hazards import HazardFinding, Pending
from interlocking.checking.monitor.picture import PERMITTING, Picture
from interlocking.checking.monitor.points import FORCED_WITHIN_MS
from interlocking.layout.model import Layout

_LONG_AGO_MS = 0
_encode = msgspec.msgpack.Encoder(order="deterministic").encode


class MonitorState(Struct):
    """Snapshots are stored, so a new member needs a default."""

    now_ms: int | None = None
    position: int = 0
    changed: set[str] = set()  # in the instant that is not judged yet
    picture: Picture = {}
    section_faults: dict[str, set[str]] = {}
    claims: list[Claim] = []
    claimed: dict[str, int] = {}  # how many sections each signal has claimed since it cleared
    fresh_clears: list[FreshClear] = []
    trips: LineTrips = field(default_factory=LineTrips)
    last_lie: dict[str, str] = {}
    forced_ms: dict[str, int] = {}
    roads: dict[str, WatchedCrossing] = {}
    pending: Pending = field(default_factory=Pending)

    def snapshot(self, layout: Layout, tolerance_ms: int) -> bytes:
        """The state without the times and positions that can decide nothing any more.

        Two monitors that would judge alike from here on then give the same bytes, whatever their
        pasts, and the judging of a corrected history can stop where they do.
        """
        now_ms = self.now_ms or 0
        recent_ms = now_ms - tolerance_ms
        is_lost = {name for name, seen in self.picture.items() if seen.state == "lost"}
        claims = (_bare_claim(claim, layout, now_ms) for claim in self.claims)
        bare = replace(
            self,
            position=self.position if self.changed else 0,
            picture=self._bare_picture(layout, recent_ms, is_lost),
            claims=sorted(claims, key=_encode),
            claimed={s: n for s, n in self.claimed.items() if self.picture[s].state in PERMITTING},
            fresh_clears=sorted((c for c in self.fresh_clears if c.until_ms > now_ms), key=_encode),
            trips=replace(self.trips, running=sorted(self.trips.running, key=_encode)),
            forced_ms={
                n: ms
                for n, ms in self.forced_ms.items()
                if ms >= recent_ms - FORCED_WITHIN_MS or n in is_lost
            },
            roads={name: self._bare_road(layout, name, now_ms) for name in self.roads},
            pending=self._bare_pending(),
        )
        return _encode(bare)

    def _bare_picture(self, layout: Layout, recent_ms: int, is_lost: set[str]) -> Picture:
        # A point that is lost may turn out to have moved, as of then and under what was there.
        track = layout.track
        timed = set(is_lost)
        timed |= {layout.pieces[track.machines[n]].section for n in is_lost & track.machines.keys()}
        timed |= {track.section_at(layout.derailers[n].at) for n in is_lost & {*layout.derailers}}
        return {
            name: replace(
                seen,
                since_ms=seen.since_ms
                if seen.since_ms >= recent_ms or name in timed
                else min(seen.since_ms, _LONG_AGO_MS),
                reported=seen.reported if seen.reported[0] == self.now_ms else (_LONG_AGO_MS, 0),
            )
            for name, seen in self.picture.items()
        }

    def _bare_road(self, layout: Layout, name: str, now_ms: int) -> WatchedCrossing:
        road = self.roads[name]
        since_ms, until_ms = road.warning_since_ms, road.excused_until_ms
        is_warning = self.picture[name].state != "open" and since_ms is not None
        if not is_warning or now_ms - (since_ms or 0) >= designed_warning_ms(
            layout.crossings[name]
        ):
            since_ms = None
        return replace(
            road,
            warning_since_ms=since_ms,
            departing=sorted(set(road.departing)),
            excused_until_ms=until_ms if until_ms is not None and until_ms >= now_ms else None,
        )

    def _bare_pending(self) -> Pending:
        states = {
            key: replace(each, finding=HazardFinding(0, 0, each.finding.hazard._replace(text="")))
            if each.confirmed
            else each
            for key, each in self.pending.states.items()
        }
        return Pending(states, sorted(self.pending.acts))


def _bare_claim(claim: Claim, layout: Layout, now_ms: int) -> Claim:
    delay_s = layout.signals[claim.signal].release_delay_s or layout.settings.release_delay_s

    def bare(time_ms: int | None, after_ms: float = 0) -> int | None:
        return time_ms if time_ms is None or time_ms + after_ms > now_ms else _LONG_AGO_MS

    return replace(
        claim,
        withdrawn_ms=bare(claim.withdrawn_ms, after_ms=delay_s * 1000),
        stopped_ms=bare(claim.stopped_ms),
    )
