from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("journal", "0002_corrections"),
        ("safety", "0002_plain_model_names"),
    ]

    operations = [
        migrations.AddField(
            model_name="auditsnapshot",
            name="outdated",
            field=models.BooleanField(db_default=False),
        ),
        migrations.AddIndex(
            model_name="auditsnapshot",
            index=models.Index(
                condition=models.Q(("outdated", True)),
                fields=["site", "time"],
                name="waypoint_outdated",
            ),
        ),
    ]
