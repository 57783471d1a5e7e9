"""Finding and creating sites."""

from django.core.exceptions import ValidationError

from journal.errors import InputError
from journal.models import SYSTEM_SITE, Site


def find_site(code: str) -> Site:
    try:
        return Site.objects.get(code=code)
    except Site.DoesNotExist:
        known = ", ".join(Site.objects.railway().values_list("code", flat=True)[:30])
        hint = f"the sites are {known}" if known else "this installation has no sites yet"
        raise InputError(f"there is no site {code!r}: {hint}") from None


def draft_site(code: str, timezone: str, *, name: str = "", simulated: bool = False) -> Site:
    """A checked site that is not saved yet."""
    site = Site(code=code, name=name or code, timezone=timezone, simulated=simulated)
    try:
        site.clean_fields()
    except ValidationError as error:
        field, problems = next(iter(error.message_dict.items()))
        raise InputError(f"site {code!r}, {field}: {problems[0]}") from None
    return site


def ensure_site(code: str, timezone: str, *, name: str = "", simulated: bool = False) -> Site:
    """The site with this code. The other arguments apply only if it has to be created."""
    draft = draft_site(code, timezone, name=name, simulated=simulated)
    defaults = {"name": draft.name, "timezone": timezone, "simulated": simulated}
    return Site.objects.get_or_create(code=code, defaults=defaults)[0]


def system_site() -> Site:
    defaults = {"name": "Lineside", "timezone": "UTC"}
    return Site.objects.get_or_create(code=SYSTEM_SITE, defaults=defaults)[0]
