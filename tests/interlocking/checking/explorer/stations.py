"""Invents awkward stations: ladders, crossovers, slips, diamonds, sidings and dead ends, often
with several points in one section. `python -m tests.interlocking.checking.explorer.stations 7`
prints the seventh as a layout file."""

import sys
from itertools import count
from random import Random

import yaml

from interlocking.loader import parse_layout


class Station:
    """Built from west to east. `lanes` holds the east end of each track so far."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.numbers = count(1)
        self.file = {"format": 1, "name": f"invented-{seed}"}
        self.file |= {key: {} for key in ("track", "sections", "signals", "derailers", "crossings")}
        self.track = self.file["track"]
        self.lanes = [self.way_in() for _ in range(self.random.randint(1, 3))]
        self.throat(growing=True)
        for _ in range(self.random.choice((1, 1, 1, 2))):
            self.lanes = [self.platform(lane) for lane in self.lanes]
            self.throat(growing=False)
        for lane in self.lanes:
            self.way_out(lane)

    def chance(self, share):
        return self.random.random() < share

    def join(self, one, other):
        for (piece, port), neighbour in ((one, other), (other, one)):
            if port in ("a", "b"):
                self.track[piece]["ends"]["ab".index(port)] = list(neighbour)
            else:
                self.track[piece][port] = list(neighbour)

    def plain(self, length_m, after=None, beyond="buffer"):
        name = f"T{next(self.numbers)}"
        self.track[name] = {"length_m": length_m, "ends": [beyond, beyond]}
        if after:
            self.join(after, (name, "a"))
        return name

    def signal(self, kind, at, into):
        entry = {"kind": kind, "from": list(at), "into": into}
        if kind == "exit" and self.chance(0.4):
            entry["shunts"] = True
        self.file["signals"][f"{kind[:2].upper()}{next(self.numbers)}"] = entry

    def switch(self, kind="point", beside=None):
        """It may share a section with the switch that it will be joined to."""
        name = f"P{next(self.numbers)}"
        shares = beside and "section" in self.track[beside] and self.chance(0.35)
        section = self.track[beside]["section"] if shares else f"S{name}"
        length_m = self.random.choice((30, 60, 120))
        self.track[name] = {"kind": kind, "section": section, "length_m": length_m}
        if kind == "point" and self.chance(0.15):
            self.track[name]["fouling"] = [self.random.choice(("normal", "reverse"))]
        return name

    def way_in(self):
        outside = self.plain(1000, beyond="open")
        return self.limit(outside, "b", self.plain(150, (outside, "b"))), "b"

    def limit(self, outside, port, inside):
        self.signal("entry", (outside, port), inside)
        if self.chance(0.2):
            crossing = {"kind": "semi_automatic", "tracks": {"1": {"island": inside}}}
            self.file["crossings"] = {f"X{inside}": crossing}
        return inside

    def way_out(self, lane):
        if self.chance(0.3):
            stub = self.plain(self.random.choice((120, 300)), lane)
            if self.chance(0.5):
                self.file["sections"][stub] = {"use": "stub"}
            self.signal(
                "shunting" if stub in self.file["sections"] else "exit", (stub, "a"), lane[0]
            )
        else:
            inside = self.plain(150, lane)
            self.limit(self.plain(1000, (inside, "b"), beyond="open"), "a", inside)
            if self.chance(0.4):
                self.signal("shunting", (inside, "a"), lane[0])

    def platform(self, lane):
        first = last = self.plain(400, lane)
        if self.chance(0.2):
            last = self.plain(200, (first, "b"))
        onward = self.plain(self.random.choice((20, 60, 110)), (last, "b"))
        self.signal("exit", (first, "a"), lane[0])
        self.signal("exit", (last, "b"), onward)
        return onward, "b"

    def throat(self, growing):
        for _ in range(self.random.randint(1, 4)):
            moves = [self.siding]
            moves += [self.branch] * (3 if growing and len(self.lanes) < 4 else 0)
            if len(self.lanes) > 1:
                moves += [self.crossover, self.crossover, self.cross]
                moves += [self.merge] * (0 if growing else 3)
            self.random.choice(moves)(self.random.randrange(max(len(self.lanes) - 1, 1)))

    def facing(self, index):
        point = self.switch(beside=self.lanes[index][0])
        self.join(self.lanes[index], (point, "tip"))
        self.lanes[index] = point, "normal"
        return point, "reverse"

    def trailing(self, index):
        point = self.switch(beside=self.lanes[index][0])
        self.join(self.lanes[index], (point, "normal"))
        self.lanes[index] = point, "tip"
        return point, "reverse"

    def branch(self, index):
        self.lanes.insert(index + 1, self.facing(index))

    def merge(self, index):
        self.join(self.trailing(index), self.lanes.pop(index + 1))

    def crossover(self, index):
        one, other = self.random.sample((index, index + 1), 2)
        self.join(self.facing(one), self.trailing(other))

    def cross(self, index):
        kind = self.random.choice(("diamond", "single_slip", "double_slip"))
        name = self.switch(kind, beside=self.lanes[index][0])
        self.join(self.lanes[index], (name, "a1"))
        self.join(self.lanes[index + 1], (name, "a2"))
        self.lanes[index : index + 2] = (name, "b2"), (name, "b1")

    def siding(self, index):
        leg = self.random.choice((self.facing, self.trailing))(index)
        siding = self.plain(100, leg)
        self.file["sections"][siding] = {"use": "siding"}
        if self.chance(0.8):
            self.signal("shunting", (siding, "a"), leg[0])
        if self.chance(0.6):
            self.file["derailers"][f"K{siding}"] = {"from": [siding, "a"], "into": leg[0]}


def station_text(seed):
    return yaml.safe_dump(Station(seed).file, sort_keys=False, default_flow_style=None)


def invented_station(seed):
    """Raises LayoutError for the few that the checks refuse."""
    return parse_layout(station_text(seed).encode(), f"invented-{seed}.yaml")[0]


if __name__ == "__main__":
    print(station_text(int(sys.argv[1])))
