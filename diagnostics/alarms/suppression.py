"""Marks the alarms that maintenance excuses, and groups others under their common cause."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from diagnostics.models import COMMON_CAUSES
from diagnostics.models.occurrences import SHORT_WARNING
from history.timeline import Span
from journal.bulk import columns_of, execute
from journal.models import Site

# Equipment reports at its own pace, so an effect may be stamped just outside its cause.
SLACK = timedelta(seconds=5)
# What fails later than this into a long power cut has a cause of its own.
ONSET = timedelta(minutes=5)

_MAY_BE_HIDDEN = (
    f"alarm.priority > 1 AND (alarm.origin, alarm.code) <> ('condition', '{SHORT_WARNING}')"
)
_EXCUSED = """
    SELECT range_agg(tstzrange(start, "end")) @> tstzrange(alarm.raised_at, alarm.cleared_at)
       AND range_agg(tstzrange(start, "end")) @> alarm.raised_at
    FROM diagnostics_window
    WHERE site_id = alarm.site_id AND element IN ('', alarm.element)
    AND "end" > alarm.raised_at AND start <= alarm.cleared_at
"""
# A cause on one element explains only that element's alarms. None explains what is worse than it.
_GROUP = f"""
    SELECT parent.id, cause.cleared_at FROM diagnostics_occurrence cause, LATERAL (
        SELECT id, priority FROM diagnostics_alarm
        WHERE topic = cause.topic AND raised_at <= cause.raised_at ORDER BY raised_at DESC LIMIT 1
    ) parent
    WHERE cause.site_id = alarm.site_id AND cause.code = ANY(%(causes)s::text[])
    AND cause.raised_at
        BETWEEN alarm.annunciated_at - %(onset)s AND alarm.annunciated_at + %(slack)s
    AND coalesce(cause.cleared_at + %(slack)s >= alarm.annunciated_at, true)
    AND (cause.element IN ('', alarm.element) OR cause.code = 'power_cut')
    AND parent.priority <= alarm.priority AND {_MAY_BE_HIDDEN}
    AND (array_position(%(causes)s::text[], cause.code), cause.element <> '')
      < (coalesce(array_position(%(causes)s::text[], alarm.code), 99), alarm.element <> '')
    ORDER BY array_position(%(causes)s::text[], cause.code), cause.element, cause.raised_at LIMIT 1
"""
_UPDATE = f"""
    WITH judged AS MATERIALIZED (
        SELECT alarm.ctid AS place, alarm.excused AS was_excused, alarm."group" AS old_group,
            alarm.outlasted_at AS old_outlasted_at, alarm.acknowledged_at IS NULL AS was_waiting,
            {_MAY_BE_HIDDEN} AND coalesce(({_EXCUSED}), false) AS excused,
            coalesce(common.id, '') AS "group", ended.outlasted_at, alarm.covered_at IS NOT NULL
            AND common.id IS NOT NULL AND ended.outlasted_at IS NULL AS is_covered
        FROM ({{alarms}}) alarm LEFT JOIN LATERAL ({_GROUP}) common ON true, LATERAL (
            SELECT CASE WHEN coalesce(alarm.cleared_at > common.cleared_at + %(slack)s, true)
            THEN common.cleared_at END AS outlasted_at
        ) ended
    )
    UPDATE diagnostics_alarm
    SET excused = judged.excused, "group" = judged."group", outlasted_at = judged.outlasted_at,
        acknowledged_at = CASE
            WHEN is_covered THEN covered_at WHEN covered_at IS NULL THEN acknowledged_at END,
        acknowledged_by = CASE
            WHEN is_covered THEN covered_by WHEN covered_at IS NULL THEN acknowledged_by ELSE '' END
    FROM judged WHERE ctid = judged.place AND (
        (was_excused, old_group, old_outlasted_at)
        IS DISTINCT FROM (judged.excused, judged."group", judged.outlasted_at)
        OR (is_covered AND was_waiting)
    )
"""
_OF_TOPICS = """
    SELECT found.*
    FROM unnest(%(topics)b::bytea[], %(firsts)b::timestamptz[], %(lasts)b::timestamptz[])
    AS span (topic, first, last), LATERAL (
        SELECT ctid, * FROM diagnostics_alarm
        WHERE topic = span.topic AND raised_at BETWEEN span.first AND span.last ORDER BY raised_at
    ) found
"""
_OF_TIMES = """
    SELECT ctid, * FROM diagnostics_alarm
    WHERE site_id = %(site)s AND raised_at <= %(last)s
    AND (returned_at IS NULL OR returned_at >= %(first)s)
"""


def update_suppression(
    site: Site, regrouped: Sequence[tuple[bytes, datetime, datetime]], around: Sequence[Span]
) -> None:
    """Judge the alarms that were just made, and all that stood in the spans `around`."""
    shared = {"causes": list(COMMON_CAUSES), "onset": ONSET, "slack": SLACK, "site": site.pk}
    if regrouped:
        topics, firsts, lasts = columns_of(regrouped)
        spans = {"topics": topics, "firsts": firsts, "lasts": lasts}
        execute(_UPDATE.format(alarms=_OF_TOPICS), shared | spans)
    if around:
        first, last = min(span[0] for span in around), max(span[1] for span in around)
        bounds = {"first": first - SLACK, "last": last + ONSET + SLACK}
        execute(_UPDATE.format(alarms=_OF_TIMES), shared | bounds)
