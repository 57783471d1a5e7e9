from django.db import migrations


class Migration(migrations.Migration):
    """Renames two models. Their tables keep their names."""

    dependencies = [("search", "0001_initial")]

    operations = [
        migrations.AlterModelTable("Saying", "search_saying"),
        migrations.AlterModelTable("Tally", "search_tally"),
        migrations.RenameModel("Saying", "EventText"),
        migrations.RenameModel("Tally", "HourCount"),
    ]
