"""Small RailJSON files, written in a few lines."""

import json

from interlocking.loader import parse_layout


def railjson(tracks, switches=(), detectors=(), buffers=(), signals=(), **more):
    """A port is "track<" at its start or "track>" at its end; a mark is (track, position)."""

    def marks(prefix, places):
        return [
            {"id": f"{prefix}{number}", "track": track, "position": position}
            for number, (track, position) in enumerate(places, 1)
        ]

    def port(text):
        return {"track": text[:-1], "endpoint": "END" if text[-1] == ">" else "BEGIN"}

    return {
        "version": "3.4.12",
        "track_sections": [{"id": name, "length": length} for name, length in tracks.items()],
        "switches": [
            {"id": name, "switch_type": kind, "ports": {p: port(t) for p, t in ports.items()}}
            for name, kind, ports in switches
        ],
        "detectors": marks("d", detectors),
        "buffer_stops": marks("stop", buffers),
        "signals": [
            {
                "id": name,
                "track": track,
                "position": position,
                "direction": "START_TO_STOP" if facing == ">" else "STOP_TO_START",
                "logical_signals": [{"settings": settings[0] if settings else {"Nf": "true"}}],
            }
            for name, track, position, facing, *settings in signals
        ],
        **more,
    }


def read(document):
    return parse_layout(json.dumps(document, indent=1).encode(), "yard.json")
