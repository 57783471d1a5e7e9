from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("diagnostics", "0002_plain_model_names"),
    ]

    operations = [
        migrations.AddField(
            model_name="action",
            name="alarm_id",
            field=models.TextField(db_default=""),
        ),
        migrations.AddField(
            model_name="alarm",
            name="last_position",
            field=models.BigIntegerField(db_default=0),
        ),
        migrations.AddField(
            model_name="counteruse",
            name="derived",
            field=models.BooleanField(db_default=False),
        ),
        # Django does not alter a composite key in the database.
        migrations.RunSQL(
            "ALTER TABLE diagnostics_counteruse DROP CONSTRAINT diagnostics_counteruse_pkey,"
            " ADD PRIMARY KEY (site_id, position, element, counter)"
        ),
        migrations.AlterField(
            model_name="counteruse",
            name="pk",
            field=models.CompositePrimaryKey(
                "site",
                "position",
                "element",
                "counter",
                blank=True,
                editable=False,
                primary_key=True,
                serialize=False,
            ),
        ),
    ]
