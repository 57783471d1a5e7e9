from django.db import migrations, models


class Migration(migrations.Migration):
    """Renames three models and a field. Their tables and columns keep their names."""

    dependencies = [("diagnostics", "0001_initial")]

    operations = [
        migrations.AlterModelTable("Change", "diagnostics_change"),
        migrations.AlterModelTable("Road", "diagnostics_road"),
        migrations.AlterModelTable("Stale", "diagnostics_stale"),
        migrations.RenameModel("Change", "ChangedHour"),
        migrations.RenameModel("Road", "CrossingRoadSection"),
        migrations.RenameModel("Stale", "PendingWork"),
        migrations.AlterField(
            "Action",
            "deed",
            models.TextField(
                choices=[
                    ("alarm.acknowledged", "Acknowledged"),
                    ("alarm.shelved", "Shelved"),
                    ("alarm.unshelved", "Unshelved"),
                    ("alarm.noted", "Note"),
                    ("alarm.closed", "Closed"),
                ],
                db_column="deed",
            ),
        ),
        migrations.RenameField("Action", "deed", "kind"),
    ]
