"""The public names and flags of the installed package, in the form in which a release stores them.

For a new release, save `describe_api` and `describe_flags` as JSON in a folder of its version.
"""

import argparse
import importlib
import inspect

from mne_emd import cli


def parameters(function):
    """The name, kind and default of each parameter. The default is None if it is required."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def _is_ours(member):
    module = getattr(getattr(member, "fget", member), "__module__", None) or ""
    return module.startswith("mne_emd")


def describe_api(modules):
    """Parameters by "module:name", also under the module that defines it; None if no function."""
    api = {}
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            thing = getattr(module, name)
            api[f"{module.__name__}:{name}"] = parameters(thing) if callable(thing) else None
            if callable(thing) and "._" not in thing.__module__:
                api[f"{thing.__module__}:{name}"] = parameters(thing)
            for key, member in inspect.getmembers(thing) if inspect.isclass(thing) else ():
                if not key.startswith("_") and (_is_ours(member) or key == "fit_transform"):
                    signature = parameters(member) if callable(member) else None
                    api[f"{module.__name__}:{name}.{key}"] = signature
    return api


def describe_flags():
    """For each "command flag", how many values it takes, its choices and whether it is required."""
    (commands,) = (a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": [action.nargs, list(action.choices or ()), action.required]
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }
