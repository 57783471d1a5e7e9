"""Times `lineside layout table` in every format on an invented terminus.

Exits 1 if a format takes 10 s or more. The times include starting the command.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

TARGET_S = 10
SUFFIXES = ("json", "txt", "xlsx", "pdf")


def terminus(lines: int, fan: int, crossovers: int) -> dict[str, Any]:
    """Parallel lines that are joined by crossovers, and each fan out into some platforms."""
    track: dict[str, dict[str, Any]] = {}
    signals = {}
    last = [(f"L{line}", 1) for line in range(lines)]  # each line's last piece, and its free end
    for line in range(lines):
        track[f"L{line}"] = {"length_m": 1500, "ends": ["open", None]}

    def join(behind: tuple[str, Any], name: str) -> str:
        piece, port = behind
        (track[piece]["ends"] if port == 1 else track[piece])[port] = name
        return piece

    def plain(behind: tuple[str, Any], name: str, length_m: int) -> tuple[str, Any]:
        track[name] = {"length_m": length_m, "ends": [join(behind, name), None]}
        return name, 1

    def point(line: int, name: str, facing: bool, reverse: str | None) -> None:
        entry, onward = ("tip", "normal") if facing else ("normal", "tip")
        track[name] = {"section": f"S{name}", "length_m": 50, "reverse": reverse}
        track[name][entry] = join(last[line], name)
        last[line] = name, onward

    for line in range(lines):
        last[line] = plain(last[line], f"E{line}", 150)
        signals[f"A{line}"] = {"kind": "entry", "from": f"L{line}", "into": f"E{line}"}
    for number in range(crossovers):
        sweep, step = divmod(number, lines - 1)
        one, other = (step, step + 1) if sweep % 2 == 0 else (lines - 1 - step, lines - 2 - step)
        point(one, f"{number}a", True, f"{number}b")
        point(other, f"{number}b", False, f"{number}a")
    for line in range(lines):
        for index in range(fan):
            name, behind = f"T{line * fan + index + 1}", last[line]
            if index < fan - 1:
                point(line, f"F{name}", True, None)
                behind = f"F{name}", "reverse"
            join(plain(behind, name, 400), "buffer")
            signals[f"B{name[1:]}"] = {"kind": "exit", "from": name, "into": behind[0]}
    return {"format": 1, "name": "terminus", "track": track, "signals": signals}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--crossovers", type=int, default=11)
    parser.add_argument("--keep", type=Path, help="the folder for the layout and the tables")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        layout = folder / "terminus.yaml"
        layout.write_text(json.dumps(terminus(4, 3, options.crossovers), indent=1))
        slowest_s = 0.0
        for suffix in SUFFIXES:
            output = folder / f"table.{suffix}"
            command = ["layout", "table", str(layout), "--output", str(output)]
            output.unlink(missing_ok=True)
            used_s, started = _processor_s(), time.monotonic()
            subprocess.run([sys.executable, "-m", "lineside", *command], check=True)
            taken_s = time.monotonic() - started
            slowest_s = max(slowest_s, taken_s)
            print(f"{suffix}: {taken_s:.1f} s ({_processor_s() - used_s:.1f} s of processor time)")
        routes = json.loads((folder / "table.json").read_text())["routes"]
    print(f"{len(routes)} routes, {sum(len(r['conflicts']) for r in routes) // 2} conflicts")
    return int(slowest_s >= TARGET_S)


def _processor_s() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


if __name__ == "__main__":
    sys.exit(main())
