"""The command line, as argparse describes it."""

from argparse import SUPPRESS, _SubParsersAction

from django.core.management import get_commands, load_command_class


def command_parsers():
    """Lineside's own commands by name, such as `verify`, `layout` and `layout check`."""
    parsers = {}
    for name, app in get_commands().items():
        if app == "lineside":
            parser = parsers[name] = load_command_class(app, name).create_parser("lineside", name)
            for action in parser._actions:
                if isinstance(action, _SubParsersAction):
                    parsers |= {f"{name} {word}": each for word, each in action.choices.items()}
    return parsers


def options_of(parser):
    """Each option that `--help` shows, with its choices if they are words."""
    return {
        option: [choice for choice in action.choices or () if isinstance(choice, str)]
        for action in parser._actions
        for option in action.option_strings
        if action.dest != "help" and action.help != SUPPRESS
    }
