from django.db import migrations


class Migration(migrations.Migration):
    """Renames two models. Their tables keep their names."""

    dependencies = [("safety", "0001_initial")]

    operations = [
        migrations.AlterModelTable("Backlog", "safety_backlog"),
        migrations.AlterModelTable("Waypoint", "safety_waypoint"),
        migrations.RenameModel("Backlog", "UnjudgedSpan"),
        migrations.RenameModel("Waypoint", "AuditSnapshot"),
    ]
