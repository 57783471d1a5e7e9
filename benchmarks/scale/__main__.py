import argparse
import os
import tempfile
from pathlib import Path

import django

PARTS = (
    "append",
    "core",
    "start",
    "texts",
    "load",
    "pages",
    "bulk",
    "workers",
    "year",
    "restart",
    "live",
    "files",
    "corrections",
    "isolation",
    "partitions",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=")
    parser.add_argument("--sizes", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--home", type=Path, help="keep the data here, to go on from it later")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="lineside-bench-") as scratch:
        for variable in ("DATABASE_URL", "REDIS_URL"):
            os.environ.pop(variable, None)
        os.environ["LINESIDE_HOME"] = str(options.home or scratch)
        os.environ["DJANGO_SETTINGS_MODULE"] = "lineside.settings"
        django.setup()
        from benchmarks.scale.run import run

        run(sorted(options.sizes), set(options.only))


main()
