from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("export", "0001_initial")]

    operations = [
        migrations.AddField("exportjob", "warnings", models.JSONField(default=list)),
        migrations.AddField("exportjob", "key_fingerprint", models.TextField(blank=True)),
    ]
