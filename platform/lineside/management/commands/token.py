from argparse import ArgumentParser
from functools import partial
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction

from journal.errors import InputError
from journal.sites import ensure_site, find_site
from lineside import command
from lineside.api import tokens
from lineside.api.models import Token


class Command(command.LinesideCommand):
    help = "Create, list or revoke tokens for the REST API"

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        add_action = partial(actions.add_parser, allow_abbrev=False)
        create = add_action("create", help="print a new token, which reads one site")
        create.add_argument("name", help="by which it is listed and revoked")
        create.add_argument("--site", required=True, help="the site's code")
        create.add_argument("--timezone", help="create the site in this zone, if it is new")
        create.add_argument("--source", default="", help="it may send this source's events")
        create.add_argument("--append-only", action="store_true", help="and read nothing back")
        create.add_argument("--may-plan", action="store_true", help="and plan maintenance")
        create.add_argument("--user", help="it acts in this person's name, with their role")
        add_action("list", help="list the tokens that are in use")
        add_action("revoke", help="refuse a token from now on").add_argument("name")

    def handle(self, *args: Any, **options: Any) -> None:
        in_use = Token.objects.filter(revoked_at=None)
        if options["action"] == "create":
            self.stdout.write(_create(options))
        elif options["action"] == "list":
            for token in in_use:
                self.stdout.write(f"{token.name}\t{token.site.code}\t{_holder(token)}")
        elif named := in_use.filter(name=options["name"]):
            for token in named:
                tokens.revoke(token)
        else:
            raise InputError(f"no token {options['name']!r} is in use: see `lineside token list`")


def _holder(token: Token) -> str:
    if not token.source:
        return str(token.user or "read only")
    terms = {", append only": token.append_only, ", may plan": token.may_plan}
    return f"source {token.source}" + "".join(term for term, holds in terms.items() if holds)


@transaction.atomic
def _create(options: dict[str, Any]) -> str:
    code, timezone = options["site"], options["timezone"]
    try:
        site = ensure_site(code, timezone) if timezone else find_site(code)
    except InputError as error:
        raise InputError(f"{error}{'' if timezone else '. --timezone creates it'}") from None
    user = User.objects.filter(username=options["user"]).first()
    if options["user"] and user is None:
        raise InputError(f"there is no account {options['user']!r}")
    token = Token(
        name=options["name"],
        site=site,
        source=options["source"].strip(),
        append_only=options["append_only"],
        may_plan=options["may_plan"],
        user=user,
    )
    try:
        token.full_clean(exclude=["digest", "revoked_at"])
    except ValidationError as error:
        field, problems = next(iter(error.message_dict.items()))
        raise InputError(f"{field}: {problems[0]}") from None
    return tokens.issue(token)
