"""Checks that each section's detection can do its work."""

from collections.abc import Iterator

from interlocking.layout.model import Layout
from interlocking.layout.pieces import Boundary
from interlocking.layout.problems import Problem
from interlocking.layout.track_circuit import track_circuit

MOST_COUNTING_POINTS = 8
LONGEST_CIRCUIT_M = 5000  # far past any that works; it keeps the model's exponentials finite


def check(layout: Layout) -> Iterator[Problem]:
    shunt_ohm = layout.settings.detection.shunt_ohm
    for name, pieces in layout.track.pieces_of.items():
        path = ("track", pieces[0])
        if (circuit := track_circuit(layout, name)) is None:
            beyond = map(layout.track.beyond, layout.track.ends_of(name))
            points = sum(not (isinstance(b, Boundary) and b.kind == "buffer") for b in beyond)
            if not 1 <= points <= MOST_COUNTING_POINTS:
                yield Problem(
                    path,
                    f"section '{name}' needs {points} counting points, and an axle counter takes "
                    f"1 to {MOST_COUNTING_POINTS} (D3); divide it, or give it a track circuit",
                )
        elif circuit.length_m > LONGEST_CIRCUIT_M or not circuit.sees(shunt_ohm):
            yield Problem(
                path,
                f"at {circuit.length_m:g} m and {circuit.frequency_hz:g} Hz, the track circuit of "
                f"'{name}' would miss a {shunt_ohm:g} Ω shunt (D2); shorten it, or count axles",
                rests_on_lengths=True,
            )
