from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("journal", "0002_corrections"),
        ("notifications", "0001_initial"),
        ("diagnostics", "0003_corrections"),
    ]

    operations = [
        migrations.AddField(
            model_name="delivery",
            name="in_digest",
            field=models.BooleanField(db_default=False),
        ),
        migrations.AddField(
            model_name="delivery",
            name="position",
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="delivery",
            name="soundings",
            field=models.IntegerField(null=True),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(fields=["site", "position"], name="delivery_by_event"),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(fields=["subscription", "sent_at"], name="delivery_by_sending"),
        ),
        # So that what was sent before is known again after a correction.
        migrations.RunSQL(
            """
            UPDATE notifications_delivery AS sent SET position = alarm.position
            FROM diagnostics_alarm AS alarm
            WHERE alarm.topic = sent.topic AND sent.seen_at >= alarm.annunciated_at
            AND sent.raised_at BETWEEN alarm.raised_at AND alarm.last_raised_at
            """,
            migrations.RunSQL.noop,
        ),
    ]
