from django.db import migrations, models

# A layout is now a correction too.
COUNT_LAYOUTS = """
UPDATE journal_head AS head SET correction_position = greatest(correction_position, (
    SELECT max(position + 0) FROM journal_event
    WHERE site_id = head.site_id AND source = 'lineside' AND type IN (
        'layout.loaded', 'wiring.loaded', 'element.corrected', 'clock.corrected', 'correction.undone'
    )
))
"""


class Migration(migrations.Migration):
    dependencies = [("journal", "0001_initial")]

    operations = [
        migrations.RenameField("head", "withdrawal_position", "correction_position"),
        migrations.AddField(
            "checkpoint", "correction_position", models.BigIntegerField(db_default=0, default=0)
        ),
        migrations.AddField("checkpoint", "pending", models.TextField(db_default="", default="")),
        migrations.AddField(
            "checkpoint", "overlaid", models.BooleanField(db_default=False, default=False)
        ),
        migrations.AddField(
            "checkpoint", "has_copies", models.BooleanField(db_default=False, default=False)
        ),
        migrations.RunSQL([COUNT_LAYOUTS]),
    ]
