from argparse import ArgumentParser
from typing import Any

from msgspec.structs import asdict

from diagnostics.inference.settings import InferenceSettings, changing, settings_of
from history.events import history_of
from journal.append import append
from journal.errors import InputError
from journal.sites import find_site
from lineside.command import LinesideCommand, operator

_THRESHOLDS = [name for name in InferenceSettings.__struct_fields__ if name != "on"]


class Command(LinesideCommand):
    help = "Turn on or off the finding of faults from states, for the past too"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", required=True)
        switch = parser.add_mutually_exclusive_group()
        switch.add_argument("--on", action="store_const", const=True, help="turn it on")
        switch.add_argument("--off", dest="on", action="store_const", const=False, help="or off")
        parser.add_argument(
            "--set",
            dest="thresholds",
            action="append",
            default=[],
            metavar="NAME=NUMBER",
            help=f"change a threshold: {', '.join(_THRESHOLDS)}",
        )

    def handle(self, *, on: bool | None, thresholds: list[str], **options: Any) -> None:
        site = find_site(options["site"])
        values = dict(map(_threshold, thresholds)) | ({} if on is None else {"on": on})
        if events := changing(site, actor=operator(), **values):
            append(site, events)
        self.catch_up(site)
        history = history_of(site)
        settings = settings_of(history)
        self.stdout.write(f"Inference is {'on' if settings.on else 'off'} for {site.code}.")
        for name in _THRESHOLDS:
            self.stdout.write(f"  {name}={asdict(settings)[name]:g}")
        if settings.on and not history.corrections.layouts.periods:
            self.stdout.write(
                f"It needs a layout: load one, or run `lineside learn --site {site.code} --apply`."
            )


def _threshold(given: str) -> tuple[str, float]:
    name, _, number = given.partition("=")
    if name not in _THRESHOLDS:
        raise InputError(f"--set {given}: the thresholds are {', '.join(_THRESHOLDS)}")
    try:
        return name, float(number.replace(",", "."))
    except ValueError:
        raise InputError(f"--set {given}: give a number, as in {name}=5") from None
