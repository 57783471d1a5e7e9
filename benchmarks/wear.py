"""Runs condition monitoring over simulated wear, and prints how early and how often it warns.

Exits 1 if, at the model's own noise, under 90% of a quantity's failures are warned of a day ahead,
or a healthy series gives one false warning a year.
"""

import argparse
import random
import statistics
import sys
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from diagnostics.condition.judging import JudgedReading, JudgeState, SeriesJudge
from diagnostics.condition.quantities import watched_quantity
from interlocking.simulator.traffic.wear import DAY_S, PROFILES, Ageing, WearProfile

START = datetime(2025, 1, 1, tzinfo=UTC)
INTERVAL_S = 3 * 3600
YEAR_DAYS = 365
ONSET_DAYS = (4, 90)


class Outcome(NamedTuple):
    warned_a_day_ahead: float
    median_lead_days: float
    false_a_year: float


def live(
    quantity: str, profile: WearProfile, dice: random.Random, onset_day: float
) -> tuple[list[float], float]:
    """The days on which one element was warned of, and the day it failed or its year ended."""
    ageing = Ageing.drawn(dice, onset_day * DAY_S)
    judge = SeriesJudge(quantity, JudgeState(), lambda _: watched_quantity(quantity).bounds)
    for at_s in range(0, YEAR_DAYS * DAY_S, INTERVAL_S):
        value = ageing.reading(profile, at_s, dice)
        # A stray reading of sound equipment is noise for the monitor to ignore, not a failure.
        if profile.failed(value) and at_s > ageing.onset_s:
            break
        judge.take(JudgedReading(START + timedelta(seconds=at_s), value, 0))
    return [(each.raised_at - START) / timedelta(days=1) for each in judge.warnings], at_s / DAY_S


def trial(quantity: str, seed: int, failures: int, years: int, roughness: float = 1) -> Outcome:
    dice, plain = random.Random(f"{quantity} {seed}"), PROFILES[quantity]
    profile = plain._replace(
        noise=plain.noise * roughness,
        daily=plain.daily * roughness,
        weather=plain.weather * roughness,
    )
    leads_days = []
    for _ in range(failures):
        onset_day = dice.uniform(*ONSET_DAYS)
        warnings, failed_day = live(quantity, profile, dice, onset_day)
        # A warning from before the wear began was luck, and earns nothing.
        earned = [day for day in warnings if day >= onset_day]
        leads_days.append(failed_day - min(earned, default=failed_day))
    false = sum(len(live(quantity, profile, dice, YEAR_DAYS)[0]) for _ in range(years))
    in_time = sum(lead >= 1 for lead in leads_days)
    return Outcome(in_time / failures, statistics.median(leads_days), false / years)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--failures", type=int, default=500, help="for each quantity")
    parser.add_argument("--years", type=int, default=100, help="healthy, for each quantity")
    options = parser.parse_args()
    print("| Quantity | Noise | Warned a day ahead | Median lead | False warnings a year |")
    print("|---|---|---|---|---|")
    missed = False
    for roughness in (1, 3):
        for quantity in PROFILES:
            warned, lead, false = trial(
                quantity, options.seed, options.failures, options.years, roughness
            )
            print(f"| `{quantity}` | {roughness}× | {warned:.1%} | {lead:.1f} days | {false:.2f} |")
            missed |= roughness == 1 and (warned < 0.9 or false >= 1)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
