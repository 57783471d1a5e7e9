"""The curve that a recorder would take of a simulated throw: the power, and the phase currents.

The shape is that of a three-phase machine. The figures are invented, not those of any make.
"""

import zlib
from typing import Any

_INTERVAL_MS = 40
_LONGEST_S = 30
_TAIL_S = 0.6
# The load through the throw, from unlocking to locking, as a share of its level.
_PLACES, _LOADS = (0, 0.15, 0.3, 0.75, 0.9, 1), (1.1, 1.15, 1, 1, 1.1, 1.05)
_PHASES = ("Ia", "Ib", "Ic")


def motor_curve(
    machine: str,
    now_ms: int,
    direction: str,
    ran_ms: int,
    slowness: float,
    *,
    arrived: bool,
    with_phases: bool,
) -> dict[str, Any]:
    """The data of a `curve.recorded` event. `slowness` is the throw time over the sound one.

    It draws on no random number of the field's, so that recording changes nothing in the railway.
    """
    import numpy as np  # It is slow to load, and most commands simulate no traffic.

    own = zlib.crc32(f"{machine} {direction}".encode())
    random = np.random.default_rng([own, now_ms])
    at_s = np.arange(0, min(ran_ms / 1000, _LONGEST_S), _INTERVAL_MS / 1000)
    load = np.interp(at_s * 1000 / max(ran_ms, 1), _PLACES, _LOADS)
    # Friction slows a machine and makes it work harder.
    load *= (0.9 + own % 21 / 100) * random.normal(1, 0.01) * (0.7 + 0.3 * min(slowness, 4))
    if not arrived:
        load[at_s > 1.5] = 1.8 * load.max(initial=0)  # against the clutch
    inrush = np.exp(-at_s / 0.07)
    # An induction motor's current follows its load less than its power does.
    rows = np.array([*[1.2 + 0.6 * load + 5 * inrush] * 3, 500 * load + 1500 * inrush])
    # Detection is proved through two of the phases, which depend on the end position.
    tail = (0.5, 0.5, 0, 180) if direction in ("normal", "on") else (0.5, 0, 0.5, 180)
    after = np.outer(tail, np.ones(round(_TAIL_S * 1000 / _INTERVAL_MS) if arrived else 0))
    rows = np.hstack([np.zeros((4, random.integers(1, 5))), rows, after, np.zeros((4, 2))])
    rows *= random.normal(1, 0.01, rows.shape)
    channels = {
        name: {"unit": "A", "values": row.round(2).tolist()}
        for name, row in zip(_PHASES if with_phases else (), rows, strict=False)
    }
    channels["power"] = {"unit": "W", "values": rows[3].astype(int).tolist()}
    return {"direction": direction, "interval_ms": _INTERVAL_MS, "channels": channels}
