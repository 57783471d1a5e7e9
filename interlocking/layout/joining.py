"""Turns a layout file, where pieces name their neighbours, into the model."""

from interlocking.layout.file import LayoutFile, Neighbour, PieceEntry, SectionEntry, TrackPlace
from interlocking.layout.model import ROUTE_SIGNALS, Derailer, Layout, Section, Signal
from interlocking.layout.pieces import PORTS, Boundary, End, Piece, PieceKind
from interlocking.layout.problems import KeyPath, LayoutError, Problem, suggest

_BOUNDARIES = {"open": Boundary("open"), "buffer": Boundary("buffer")}


def join(file: LayoutFile) -> Layout:
    """The layout that a file describes.

    Raises LayoutError unless every end meets exactly one other.
    """
    joiner = _Joiner(file)
    joiner.stop_at_problems()
    pieces = {name: joiner.piece(name) for name in file.track}
    joiner.stop_at_problems()
    setbacks_m = {"block": file.settings.block_setback_m}
    signals = {
        name: Signal(
            kind="exit" if entry.ends_train_routes else entry.kind,
            at=found[0],
            setback_m=setbacks_m.get(entry.kind, 0.0)
            if entry.setback_m is None
            else entry.setback_m,
            shunts=entry.shunts or entry.ends_train_routes,
            passable=entry.passable,
            starts_train_routes=not entry.ends_train_routes,
            overlap_m=entry.overlap_m,
            overlap_release_s=entry.overlap_release_s,
            release_delay_s=entry.release_delay_s,
        )
        for name, entry in file.signals.items()
        if (found := joiner.meeting(entry, pieces, ("signals", name)))
    }
    derailers = {
        name: Derailer(at=found[1], worked=place.worked)
        for name, place in file.derailers.items()
        if (found := joiner.meeting(place, pieces, ("derailers", name)))
    }
    sections = joiner.sections()
    joiner.check_signal_kinds()
    joiner.stop_at_problems()
    own = {"pieces": pieces, "sections": sections, "signals": signals, "derailers": derailers}
    shared = {key: getattr(file, key) for key in Layout.__struct_fields__ if key not in own}
    return Layout(**shared, **own)  # type: ignore[arg-type]


def _kind(entry: PieceEntry) -> PieceKind:
    if entry.kind:
        return entry.kind
    if entry.tip or entry.normal or entry.reverse:
        return "point"
    return "diamond" if entry.a1 or entry.a2 or entry.b1 or entry.b2 else "plain"


class _Joiner:
    def __init__(self, file: LayoutFile) -> None:
        self.file = file
        self.problems: list[Problem] = []
        self.section_of = {name: entry.section or name for name, entry in file.track.items()}
        self.names = {*self.section_of, *self.section_of.values()}
        self.neighbours = {name: self._neighbours(name, e) for name, e in file.track.items()}

    def stop_at_problems(self) -> None:
        if self.problems:
            raise LayoutError(self.problems)

    def _refuse(self, path: KeyPath, message: str) -> None:
        self.problems.append(Problem(path, message))

    def _neighbours(self, name: str, entry: PieceEntry) -> dict[str, Neighbour]:
        path, kind = ("track", name), _kind(entry)
        given = dict(zip(PORTS["plain"], entry.ends or (), strict=False))
        for port in (*PORTS["point"], *PORTS["diamond"]):
            if neighbour := getattr(entry, port):
                given[port] = neighbour
        keys = "ends" if kind == "plain" else ", ".join(PORTS[kind])
        if given.keys() - PORTS[kind]:
            self._refuse(path, f"a piece of kind {kind} is joined by these keys only: {keys}")
        elif missing := [port for port in PORTS[kind] if port not in given]:
            what = "'ends'" if kind == "plain" else " and ".join(f"'{port}'" for port in missing)
            self._refuse(path, f"loose end: give {what} a neighbour, 'buffer' or 'open'")
        if name in _BOUNDARIES or entry.section in _BOUNDARIES:
            self._refuse(path, "'open' and 'buffer' mark the ends of track; use another name")
        if kind == "point" and entry.section is None:
            self._refuse(path, "'section' is missing: say which section the point lies in")
        for port, neighbour in given.items():
            if neighbour not in _BOUNDARIES and (other := _name(neighbour)) not in self.names:
                advice = suggest(other, [*self.names, *_BOUNDARIES])
                self._refuse((*path, port), f"loose end: there is no track '{other}'; {advice}")
        return given

    def _means(self, neighbour: Neighbour, end: End) -> bool:
        if isinstance(neighbour, tuple):
            return End(*neighbour) == end
        if neighbour in self.section_of:
            return neighbour == end.piece
        return neighbour == self.section_of[end.piece]

    def _partner(self, end: End, neighbour: Neighbour) -> End | Boundary | None:
        if isinstance(neighbour, str) and neighbour in _BOUNDARIES:
            return _BOUNDARIES[neighbour]
        other = _name(neighbour)
        pieces = [other] if other in self.section_of else self._pieces_in(other)
        found = [
            End(piece, port)
            for piece in pieces
            for port, back in self.neighbours[piece].items()
            if End(piece, port) != end
            and self._means(neighbour, End(piece, port))
            and self._means(back, end)
        ]
        if len(found) == 1:
            return found[0]
        if found:
            example = f"[{found[0].piece}, {found[0].port}]"
            message = f"'{other}' meets '{end.piece}' twice; name the end, such as {example}"
        else:
            message = f"loose end: '{other}' does not name '{end.piece}' as its neighbour"
        self._refuse(("track", end.piece, end.port), message)
        return None

    def _pieces_in(self, section: str) -> list[str]:
        return [piece for piece, home in self.section_of.items() if home == section]

    def piece(self, name: str) -> Piece:
        entry = self.file.track[name]
        ends = {
            port: partner
            for port, neighbour in self.neighbours[name].items()
            if (partner := self._partner(End(name, port), neighbour))
        }
        return Piece(
            kind=_kind(entry),
            section=self.section_of[name],
            length_m=entry.length_m,
            ends=ends,
            speed_kmh=entry.speed_kmh,
            diverging=entry.diverging,
            fouling=entry.fouling,
            worked=entry.worked,
        )

    def sections(self) -> dict[str, Section]:
        entries = dict.fromkeys(self.section_of.values(), SectionEntry())
        for name in self.file.sections:
            if name not in entries:
                advice = suggest(name, entries)
                self._refuse(("sections", name), f"no track lies in section '{name}'; {advice}")
        default = self.file.settings.detection_kind
        return {
            name: Section(
                use=entry.use, detection=entry.detection or default, detected=entry.detected
            )
            for name, entry in (entries | self.file.sections).items()
        }

    def check_signal_kinds(self) -> None:
        for name, entry in self.file.signals.items():
            if entry.ends_train_routes and entry.kind != "shunting":
                self._refuse(("signals", name), "ends_train_routes is for a shunting signal")
            if entry.passable and entry.kind not in ROUTE_SIGNALS:
                self._refuse(("signals", name), "passable is for an entry, exit or main signal")

    def meeting(
        self, place: TrackPlace, pieces: dict[str, Piece], path: KeyPath
    ) -> tuple[End, End] | None:
        """The end left and the end entered at a place."""
        origin = _name(place.from_)
        for key, name in (("from", origin), ("into", place.into)):
            if name not in self.names:
                advice = suggest(name, self.names)
                self._refuse((*path, key), f"there is no track '{name}'; {advice}")
                return None
        found = [
            (End(name, port), entered)
            for name in dict.fromkeys([origin, *self._pieces_in(origin)])
            if name in pieces
            for port, entered in pieces[name].ends.items()
            if isinstance(entered, End)
            and place.into in (entered.piece, self.section_of[entered.piece])
            and (isinstance(place.from_, str) or End(*place.from_) == End(name, port))
        ]
        if len(found) == 1:
            return found[0]
        if found:
            example = f"[{found[0][0].piece}, {found[0][0].port}]"
            self._refuse(path, f"'{origin}' meets '{place.into}' twice; write from: {example}")
        else:
            self._refuse(path, f"'{origin}' does not meet '{place.into}'; name two neighbours")
        return None


def _name(neighbour: Neighbour) -> str:
    return neighbour if isinstance(neighbour, str) else neighbour[0]
