import django.contrib.postgres.fields
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("diagnostics", "0003_corrections"),
    ]

    operations = [
        migrations.AddField(
            model_name="occurrence",
            name="severity_changes",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.DateTimeField(), db_default=[], size=None
            ),
        ),
        migrations.AddField(
            model_name="occurrence",
            name="severity_positions",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.BigIntegerField(), db_default=[], size=None
            ),
        ),
    ]
