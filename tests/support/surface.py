"""The public surface of whichever release is installed, as plain data."""

import argparse
import inspect

import steadystate
from steadystate import optimize
from steadystate.cli.entry import build_parser


def arguments(function):
    """Each as [name, kind, default]."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def described(thing):
    members = [name for name in dir(thing) if not name.startswith("_")] if inspect.isclass(thing) else []
    inherited = {*dir(Exception), *dir(tuple), "model", "state"}  # The last two are documented as not public.
    own = inspect.isfunction(thing) or (inspect.isclass(thing) and thing is not steadystate.Result)
    return {"arguments": arguments(thing) if own else [], "members": sorted(set(members) - inherited)}


def python_names():
    return {
        f"{module.__name__}.{name}": described(getattr(module, name))
        for module in (steadystate, optimize)
        for name in module.__all__
    }


def flags():
    """By command: each flag or positional argument, with whether it is required, and its choices."""
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: {"required": action.required, "takes_value": action.nargs != 0, "choices": list(action.choices or ())}
            for action in parser._actions
            for flag in action.option_strings or [action.metavar]
        }
        for name, parser in commands.choices.items()
    }
