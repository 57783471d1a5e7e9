"""What the page and the command call each figure and each step."""

from django.utils.translation import gettext_lazy as _

GROUPS = {
    _("Railway"): {
        "protection": _("Protection"),
        "speed_kmh": _("Top speed, Vmax (km/h)"),
        "tracks": _("Tracks"),
        "track_spread_m": _("Between the outer track axes, Dk (m)"),
        "angle_deg": _("Crossing angle, α (°)"),
        "line_class": _("Class of line"),
        "neighbour_m": _("To the next crossing, Ln (m)"),
    },
    _("With lights or barriers"): {
        "barrier_to_track_m": _("Barrier to track axis, Dm (m)"),
        "half_width_m": _("Half the road's width, B (m)"),
        "pre_ring_s": _("Pre-ring, tb (s)"),
        "reserve_s": _("Reserve, tr (s)"),
        "second_pair_s": _("Second pair of barriers, t2 (s)"),
        "junction_clearing_s": _("Clearing a road junction, tj (s)"),
        "lowest_speed_kmh": _("Lowest speed, Vmin (km/h)"),
        "strike_in_m": _("Strike-in distance as built, S (m)"),
        "switch_off_s": _("Timed switch-off as set, t (s)"),
    },
    _("Constant warning time"): {
        "constant_warning_from_kmh": _("Constant warning from, v1 (km/h)"),
        "acceleration_ms2": _("Greatest acceleration, a (m/s²)"),
        "repeater_point_m": _("Repeater point as built, R (m)"),
    },
    _("With signs only"): {
        "sign_to_track_m": _("Sign to track axis, m (m)"),
        "vehicle_m": _("Road vehicle's length, l (m)"),
    },
}
FIGURES = {name: label for group in GROUPS.values() for name, label in group.items()}

CHOICES = {
    "active": _("With lights or barriers"),
    "passive": _("With signs only"),
    "corridor": _("Corridor"),
    "international": _("Other international line"),
    "regional": _("Regional line"),
    "local": _("Local line"),
}

STEPS = {
    "crossing_length": _("Crossing length"),
    "printed_crossing_length": _("As the source prints it (not used)"),
    "zone": _("Crossing zone"),
    "clearing_time": _("Time to clear the zone"),
    "approach_time": _("Approach time"),
    "road_clears_in_time": _("The road clears in time"),
    "strike_in_distance": _("Strike-in distance needed"),
    "strike_in_far_enough": _("The strike-in point is far enough out"),
    "slowest_approach": _("Slowest approach"),
    "switch_off_time": _("Earliest timed switch-off"),
    "switch_off_late_enough": _("The switch-off is late enough"),
    "constant_warning_time": _("Constant warning time"),
    "longest_wait": _("Longest wait"),
    "repeater_point": _("Repeater point advised"),
    "repeater_far_enough": _("The repeater point is far enough out"),
    "angle_allowed": _("The angle is allowed"),
    "far_side": _("Track axis to the far side"),
    "vehicle_path": _("Distance for a road vehicle"),
    "vehicle_time": _("Its time from rest"),
    "sight_distance": _("Sight distance needed"),
    "speed_allowed": _("The speed is allowed"),
    "neighbour_far_enough": _("The next crossing is far enough away"),
}
