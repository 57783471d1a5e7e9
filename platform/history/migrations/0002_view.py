from django.db import migrations

# Neither half has a condition of its own, so that the planner can merge their indexes in order.
# Whether a row is replaced is asked above the merge, and only if a query uses the answer.
VIEW = """
CREATE VIEW history_event AS
SELECT event.*, copies.found > 0 AS replaced FROM (
    SELECT site_id, position, 0::bigint AS part, time, recorded_at, seq, source, id, type, element,
        actor, cause, data, hash, time AS recorded_time, element AS recorded_element,
        false AS overlaid
    FROM journal_event
    UNION ALL
    SELECT site_id, position, part, time, recorded_at, seq, source, id, type, element,
        actor, cause, data, hash, recorded_time, recorded_element, true
    FROM history_overlay
) AS event LEFT JOIN LATERAL (
    SELECT count(*) AS found FROM history_overlay AS copy
    WHERE NOT event.overlaid AND copy.site_id = event.site_id AND copy.position = event.position
    AND copy.part = 0
) AS copies ON true
"""


class Migration(migrations.Migration):
    dependencies = [("history", "0001_initial")]

    operations = [migrations.RunSQL([VIEW], ["DROP VIEW history_event"])]
