"""Runs simulated trains at a crossing with and without constant warning time, and plots it.

Exits 1 if any train that should be covered gets less than the designed warning.
"""

import sys
from pathlib import Path
from typing import NamedTuple

from interlocking.design.calculation import calculate
from interlocking.design.proposal import designed_warning_s
from interlocking.design.survey import survey
from interlocking.layout.model import Layout
from interlocking.loader import parse_layout
from interlocking.simulator.simulation import Simulation

LAYOUT = """
format: 1
name: trial
track:
  A: {{length_m: 1500, ends: [open, B]}}
  B: {{length_m: 20, ends: [A, C]}}
  C: {{length_m: 1500, ends: [B, open]}}
crossings:
  X:
    kind: automatic
    tracks: {{1: {{island: B, approaches: [{{sections: [A]{repeater}}}, C]}}}}
    {constant}
"""
SPEEDS_KMH = range(5, 121)
MISJUDGED = (-100, -50, 0, 50, 100)  # percent of the 10% that the measurement may be wrong by
TABLE_KMH = (20, 30, 40, 60, 80, 100, 120)

LEFT, RIGHT, TOP, BOTTOM = 60, 700, 20, 340
PLOTTED_KMH, PLOTTED_S = (20, 120), 280


class Closure(NamedTuple):
    warning_s: float
    road_closed_s: float


def layout(constant: bool, repeater_m: float | None = None) -> Layout:
    text = LAYOUT.format(
        repeater=f", repeater_point_m: {repeater_m}" if repeater_m else "",
        constant="constant_warning: {from_kmh: 30}" if constant else "",
    )
    return parse_layout(text.encode(), "trial.yaml")[0]


def run(site: Layout, *options: str) -> Closure:
    simulation = Simulation.of(site)
    simulation.restart()
    records = simulation.act("train", ["1", "A", *options]) + simulation.advance(3_600_000)
    events = (e for record in records for e in record.events if e.type == "measurement.taken")
    measured = {event.data["quantity"]: event.data["value"] for event in events}
    return Closure(measured["warning_time"], measured["road_closed_time"])


def place(speed_kmh: float, warning_s: float) -> tuple[float, float]:
    share = (speed_kmh - PLOTTED_KMH[0]) / (PLOTTED_KMH[1] - PLOTTED_KMH[0])
    return round(LEFT + share * (RIGHT - LEFT), 1), round(
        BOTTOM - warning_s / PLOTTED_S * (BOTTOM - TOP), 1
    )


def path(warnings_s: dict[int, float], reverse: bool = False) -> str:
    speeds = sorted((kmh for kmh in warnings_s if kmh >= PLOTTED_KMH[0]), reverse=reverse)
    return " ".join("{},{}".format(*place(kmh, warnings_s[kmh])) for kmh in speeds)


def plot(curves: dict[str, dict[int, list[Closure]]], designed_s: float) -> str:
    parts = ['<rect width="720" height="390" fill="#fff"/>']
    for seconds in range(0, PLOTTED_S + 1, 40):
        y = place(0, seconds)[1]
        parts.append(f'<path d="M{LEFT} {y}H{RIGHT}" stroke="#ddd"/>')
        parts.append(f'<text x="{LEFT - 8}" y="{y + 4}" text-anchor="end">{seconds}</text>')
    for kmh in range(PLOTTED_KMH[0], PLOTTED_KMH[1] + 1, 20):
        parts.append(
            f'<text x="{place(kmh, 0)[0]}" y="{BOTTOM + 18}" text-anchor="middle">{kmh}</text>'
        )
    looks = (("#555", "none"), ("#c2570c", "8 4"), ("#0b62a8", "none"))
    for index, ((label, runs), (colour, dashes)) in enumerate(
        zip(curves.items(), looks, strict=True)
    ):
        by_speed = {kmh: [closure.warning_s for closure in each] for kmh, each in runs.items()}
        least, most = ({kmh: pick(s) for kmh, s in by_speed.items()} for pick in (min, max))
        stroke = f'stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"'
        parts.append(
            f'<polygon points="{path(least)} {path(most, True)}" fill="{colour}" opacity=".15"/>'
        )
        parts.append(f'<polyline points="{path(least)}" fill="none" {stroke}/>')
        parts.append(f'<path d="M330 {38 + 22 * index}h32" {stroke}/>')
        parts.append(f'<text x="370" y="{42 + 22 * index}">{label}</text>')
    y, needed = place(0, designed_s)[1], f"Designed warning, {designed_s:g} s"
    parts += [
        f'<path d="M{LEFT} {y}H{RIGHT}" stroke="#b00020" stroke-dasharray="2 3"/>',
        f'<text x="{LEFT + 8}" y="{y + 16}" fill="#b00020">{needed}</text>',
        f'<text x="380" y="{BOTTOM + 40}" text-anchor="middle">Train speed (km/h)</text>',
        '<text transform="translate(18 230) rotate(-90)">Warning time (s)</text>',
    ]
    head = 'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 390" font-family="sans-serif"'
    return "\n".join((f'<svg {head} font-size="13">', *parts, "</svg>\n"))


def main(output: Path) -> int:
    constant = layout(constant=True)
    designed_s = designed_warning_s(constant.crossings["X"])
    advised_m = next(
        s.value for s in calculate(survey(constant, "X")) if s.name == "repeater_point"
    )
    sites = {
        "Without constant warning time": layout(constant=False),
        "With it, and the advised repeater point": layout(True, advised_m),
        "With it, and no repeater point": constant,
    }
    print(f"Designed warning {designed_s:g} s; repeater point advised at {advised_m:g} m")
    curves, short = {}, False
    for label, site in sites.items():
        steady = curves[label] = {
            kmh: [run(site, f"speed={kmh}", f"misjudged={error}") for error in MISJUDGED]
            for kmh in SPEEDS_KMH
        }
        least_s = min(closure.warning_s for each in steady.values() for closure in each)
        briskest_s = min(
            run(site, f"enter={kmh}", f"length={length_m}", f"misjudged={error}").warning_s
            for kmh in SPEEDS_KMH
            for length_m in (5, 60)
            for error in MISJUDGED[::2]
        )
        exact = MISJUDGED.index(0)
        shut = ", ".join(f"{kmh}: {steady[kmh][exact].road_closed_s:.0f}" for kmh in TABLE_KMH)
        print(f"{label}\n  least warning: steady {least_s:.1f} s, accelerating {briskest_s:.1f} s")
        print(f"  road shut in seconds, by km/h: {shut}")
        short |= least_s < designed_s or (briskest_s < designed_s and site is not constant)
    output.write_text(plot(curves, designed_s), encoding="utf-8")
    return int(short)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
