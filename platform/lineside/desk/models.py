from django.conf import settings
from django.db import models


class SavedSearch(models.Model):
    """A person's own name for a query string of the search page."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, db_index=False, related_name="+"
    )
    name = models.CharField(max_length=80)
    query = models.TextField()

    class Meta:
        default_permissions = ()
        ordering = ["name"]
        constraints = [models.UniqueConstraint("user", "name", name="saved_search_by_name")]

    def __str__(self) -> str:
        return self.name


class Submission(models.Model):
    """A form that was acted on in the last minutes, with the answer that a repeat of it gets."""

    key = models.CharField(primary_key=True, max_length=64)
    time = models.DateTimeField()
    location = models.TextField()
    # Pairs of level and text.
    messages = models.JSONField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.key
