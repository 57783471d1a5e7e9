"""Edits faults into point machines' curves, and counts how many are found.

Usage: curves.py FOLDER [MACHINES [SEED]]. The folder holds the outside data's real curves.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from diagnostics.curves import shapes
from diagnostics.curves.comparing import compare
from diagnostics.curves.reference import learn_references
from diagnostics.curves.samples import Array, read_curve

Random = np.random.Generator


@dataclass(frozen=True)
class Throw:
    """A row of samples for each channel. `stop` is the sample at which the motor stops."""

    step_ms: float
    rows: Array
    stop: int
    units: tuple[str, ...] = ("W",)

    @property
    def level(self) -> Array:
        return np.median(self.rows[:, : self.stop], axis=1, keepdims=True)

    @property
    def has_tail(self) -> bool:
        return self.rows.shape[1] > self.stop + 5

    def at(self, share: float) -> int:
        return round(share * self.stop)

    def samples(self, seconds: float) -> int:
        return max(round(seconds * 1000 / self.step_ms), 1)

    def scaled(self, first: int, last: int | None, by: float | Array) -> "Throw":
        rows = self.rows.copy()
        rows[:, first:last] *= by
        return replace(self, rows=rows)

    def stretched(self, first: int, last: int, by: float) -> "Throw":
        part = self.rows[:, first:last]
        at = np.linspace(0, part.shape[1] - 1, round(part.shape[1] * by))
        longer = [np.interp(at, np.arange(part.shape[1]), row) for row in part]
        rows = np.hstack([self.rows[:, :first], longer, self.rows[:, last:]])
        moved = max(min(self.stop, last) - first, 0) * (by - 1)
        return replace(self, rows=rows, stop=round(self.stop + moved))

    def data(self) -> dict[str, Any]:
        names = ["power"] if len(self.units) == 1 else ["Ia", "Ib", "Ic", "power"]
        channels = {
            name: {"unit": unit, "values": row.round(4).tolist()}
            for name, unit, row in zip(names, self.units, self.rows, strict=True)
        }
        return {"interval_ms": self.step_ms, "channels": channels}


def real_throws(folder: Path) -> list[Throw]:
    sheet = openpyxl.load_workbook(folder / "s700k.xlsx").worksheets[0]
    table = np.array([row[:6] for row in sheet.iter_rows(min_row=2, values_only=True)], dtype=float)
    throws = [
        Throw(40, row[None], int(np.flatnonzero(row > 0.35)[-1]), ("kW",)) for row in table.T[1::2]
    ]
    table = np.loadtxt(folder / "switch-power.csv", delimiter=",", skiprows=1)
    return throws + [Throw(10, row[None], len(row)) for row in table.T[1:]]


def invented_throw(random: Random) -> Throw:
    """A three-phase machine of any length, sample interval and course."""
    step_ms, motor_s = float(random.choice([10, 20, 40, 50, 100])), random.uniform(3, 12)
    at = np.arange(0, motor_s, step_ms / 1000)
    course = np.interp(at, np.linspace(0, motor_s, 7), random.uniform(0.85, 1.25, 7))
    course += random.uniform(1.5, 5) * np.exp(-at / random.uniform(0.04, 0.15))
    tail = np.full(round(random.uniform(600, 2000) / step_ms), random.uniform(0.2, 0.45))
    phases = [np.concatenate([course, tail * on, [0, 0]]) * 2 for on in (1, 0, 1)]
    power = np.concatenate([course, tail, [0, 0]]) * 600
    return Throw(step_ms, np.array([*phases, power]), len(at), ("A", "A", "A", "W"))


def jittered(throw: Throw, random: Random, jitter: float) -> Throw:
    """Another sound throw. Length and level vary by `jitter`, and noise is about half of it."""
    throw = throw.stretched(0, throw.rows.shape[1], 1 + random.normal(0, jitter))
    count = throw.rows.shape[1]
    wander = np.interp(np.arange(count), np.linspace(0, count, 6), random.normal(1, jitter / 2, 6))
    noise = random.normal(0, jitter * random.uniform(0.4, 0.7), throw.rows.shape) * throw.level
    return replace(throw, rows=(throw.rows * wander + noise) * random.normal(1, jitter))


def recorded(throw: Throw, random: Random) -> dict[str, Any]:
    rows = np.pad(throw.rows.clip(0), ((0, 0), (random.integers(0, 15), random.integers(0, 6))))
    return replace(throw, rows=rows).data()


def _stalled(throw: Throw, random: Random) -> Throw:
    jam = throw.at(random.uniform(0.3, 0.9))
    count = throw.at(random.uniform(1.4, 2.5)) - jam
    pushing = throw.level * random.uniform(1.3, 2) * random.normal(1, 0.01, count)
    return replace(throw, rows=np.hstack([throw.rows[:, :jam], pushing]))


def _ripple(throw: Throw, random: Random) -> Throw:
    first, last = throw.at(0.2), throw.at(random.uniform(0.55, 0.95))
    angle = np.arange(last - first) * throw.step_ms / 1000 * random.uniform(1.5, 4) * 2 * np.pi
    return throw.scaled(first, last, 1 + random.uniform(0.1, 0.25) * np.sin(angle))


def _briefly(by: tuple[float, float], seconds: tuple[float, float]) -> "Edit":
    def edit(throw: Throw, random: Random) -> Throw:
        first = throw.at(random.uniform(0.2, 0.75))
        last = first + throw.samples(random.uniform(*seconds))
        return throw.scaled(first, last, random.uniform(*by))

    return edit


def _between(first: float, last: float, low: float, high: float) -> "Edit":
    return lambda t, random: t.scaled(t.at(first), t.at(last), random.uniform(low, high))


def _with_tail(edit: "Edit") -> "Edit":
    return lambda throw, random: edit(throw, random) if throw.has_tail else None


def _missing_phase(throw: Throw, random: Random) -> Throw | None:
    by = np.array([[1.6], [1.6], [0], [0.8]])
    return throw.scaled(throw.at(random.choice([0, 0.5])), None, by) if throw.units[1:] else None


def _rough(throw: Throw, random: Random) -> Throw:
    first, last = throw.at(0.15), throw.at(0.9)
    return throw.scaled(first, last, random.normal(1, random.uniform(0.08, 0.15), last - first))


Edit = Callable[[Throw, Random], Throw | None]
# Each fault, the shape that should name it, and its edit.
FAULTS: dict[str, tuple[str, Edit]] = {
    "travel 30 to 80% longer": (
        shapes.SLOW,
        lambda t, r: t.stretched(t.at(0.15), t.at(0.85), r.uniform(1.3, 1.8)),
    ),
    "jammed": (shapes.STALLED, _stalled),
    "ends after 15 to 75%": (
        shapes.CUT_SHORT,
        lambda t, r: replace(t, rows=t.rows[:, : t.at(r.uniform(0.15, 0.75))]),
    ),
    "20 to 60% higher": (shapes.HIGH_CURRENT, lambda t, r: t.scaled(0, None, r.uniform(1.2, 1.6))),
    "20 to 50% lower": (shapes.LOW_CURRENT, lambda t, r: t.scaled(0, None, r.uniform(0.5, 0.8))),
    "unlocking 25 to 70% higher": (shapes.HIGH_CURRENT, _between(0.08, 0.25, 1.25, 1.7)),
    "locking 25 to 70% higher": (shapes.HIGH_CURRENT, _between(0.82, 1, 1.25, 1.7)),
    "ripple of 10 to 25%": (shapes.RIPPLE, _ripple),
    "noise of 8 to 15%": (shapes.RIPPLE, _rough),
    "spike of 40 to 150%": (shapes.SPIKE, _briefly((1.4, 2.5), (0.04, 0.2))),
    "brief loss of current": (shapes.DIP, _briefly((0, 0.5), (0.04, 0.2))),
    "no tail": (shapes.WRONG_TAIL, _with_tail(lambda t, r: t.scaled(t.stop + 1, None, 0))),
    "tail halved or doubled": (
        shapes.WRONG_TAIL,
        _with_tail(lambda t, r: t.scaled(t.stop + 2, None, r.choice([0.5, 1.9]))),
    ),
    "a phase lost": (shapes.MISSING_PHASE, _missing_phase),
    "no current": (shapes.NO_CURRENT, lambda t, r: t.scaled(0, None, 0)),
}


@dataclass
class Tally:
    sound: int = 0
    flagged: int = 0
    tried: Counter[str] = field(default_factory=Counter)
    found: Counter[str] = field(default_factory=Counter)
    named: Counter[str] = field(default_factory=Counter)


def faulty_throws(base: Throw, random: Random, jitter: float) -> Iterator[tuple[str, Throw]]:
    for fault, (_, edit) in FAULTS.items():
        if throw := edit(jittered(base, random, jitter), random):
            yield fault, throw


def try_machine(base: Throw, random: Random, jitter: float, tally: Tally, sound: int = 50) -> None:
    """Learn from twenty throws, of which up to two are faulty, and then judge new ones."""
    first = [jittered(base, random, jitter) for _ in range(shapes.REFERENCE_THROWS)]
    faulty = [throw for _, throw in faulty_throws(base, random, jitter)]
    for index in range(random.integers(0, 3)):
        first[index] = faulty[random.integers(len(faulty))]
    curves = [curve for each in first if (curve := read_curve(recorded(each, random)))]
    references = learn_references(curves, both_directions=False)

    def shape_of(throw: Throw) -> str | None:
        curve = read_curve(recorded(throw, random))
        compared = compare(curve, references) if curve else None
        found = compared.verdict.abnormality if compared else None
        return found.shape if found else None

    tally.sound += sound
    tally.flagged += sum(bool(shape_of(jittered(base, random, jitter))) for _ in range(sound))
    for fault, throw in faulty_throws(base, random, jitter):
        shape = shape_of(throw)
        tally.tried[fault] += 1
        tally.found[fault] += shape is not None
        tally.named[fault] += shape == FAULTS[fault][0]


def main(folder: str, machines: str = "100", seed: str = "11") -> None:
    random, real = np.random.default_rng(int(seed)), real_throws(Path(folder))
    print("| Curves | Jitter | Faults found | Named rightly | Sound throws flagged |")
    print("|---|---|---|---|---|")
    missed: Counter[str] = Counter()
    for kind in ("real", "invented"):
        for jitter in (0.01, 0.02, 0.04):
            tally = Tally()
            for index in range(int(machines)):
                base = real[index % len(real)] if kind == "real" else invented_throw(random)
                try_machine(base, random, jitter, tally)
            tried = tally.tried.total()
            print(
                f"| {kind} | {jitter:.0%} | {tally.found.total() / tried:.1%} of {tried:,}"
                f" | {tally.named.total() / tried:.1%}"
                f" | {tally.flagged / tally.sound:.2%} of {tally.sound:,} |"
            )
            missed += tally.tried - tally.found
    print("\nMissed:", ", ".join(f"{fault} ({count})" for fault, count in missed.most_common()))


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
