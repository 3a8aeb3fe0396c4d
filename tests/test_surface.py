"""The public names, signatures and flags are those of surface.txt. Run this file to add the new ones.

The lines above `UNRELEASED` are promised. A signature among them may only gain optional parameters.
"""

import ast
import importlib
import inspect
from pathlib import Path

import click
import pytest
from public import MODULES, RETURNED

from swarmkit.cli import root
from swarmkit.plugins.registry import problem_listings, problem_suites, strategy_names

PINNED = Path(__file__).with_name("surface.txt")
UNRELEASED = "# Added since the last release"


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    return str(inspect.Signature(bare))


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("swarmkit")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(kind, name, None)
        yield name + (signature(member) if inspect.isfunction(member) or inspect.ismethod(member) else "")


def python_surface():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, place = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(thing):
                yield place + (signature(thing) if inspect.isfunction(thing) else "")
            elif issubclass(thing, Exception):
                yield f"{place}: {', '.join(base.__name__ for base in thing.__bases__)}"
            else:
                yield place + ("" if name in RETURNED else signature(thing))
                if not place.startswith(("swarmkit.strategies.", "swarmkit.study.Study")):
                    yield from (f"{place}.{member}" for member in members(thing))


def command_surface():
    context = click.Context(root)
    for name in root.list_commands(context):
        for parameter in root.get_command(context, name).params:
            words = [*parameter.opts, *parameter.secondary_opts]
            if isinstance(parameter, click.Argument):
                words = ["ARGUMENT" if parameter.required else "[ARGUMENT]"]
            yield from (f"swarmkit {name} {word}" for word in words)


def surface():
    yield from python_surface()
    yield from command_surface()
    yield from (f"strategy {name}" for name in strategy_names())
    yield from (f"problem {name}{signature(one.make)}" for name, one in problem_listings().items())
    yield from (f"suite {name}" for name in problem_suites())


def parameters(line):
    """Each parameter's kind, position and default, by name."""
    arguments = ast.parse(f"def f{line[line.index('(') :]}: pass").body[0].args
    ordered = [*arguments.posonlyargs, *arguments.args]
    defaults = [None] * (len(ordered) - len(arguments.defaults)) + arguments.defaults
    found = {
        one.arg: (one in arguments.args, place, default and ast.dump(default))
        for place, (one, default) in enumerate(zip(ordered, defaults, strict=True))
    }
    for one, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        found[one.arg] = (True, None, default and ast.dump(default))
    return found | {stars: "rest" for stars, one in (("*", arguments.vararg), ("**", arguments.kwarg)) if one}


def keeps(old, new):
    """Does every call that fitted the line `old` fit `new`, and mean the same?"""
    if old == new or "(" not in old or old.partition("(")[:2] != new.partition("(")[:2]:
        return old == new
    before, after = parameters(old), parameters(new)
    kept = all(after.get(name) == one or _gains_default(one, after.get(name)) for name, one in before.items())
    return kept and all(after[name][-1] for name in after.keys() - before.keys())


def _gains_default(before, after):
    return after is not None and before[-1] is None and before[:-1] == after[:-1]


def released():
    return PINNED.read_text(encoding="utf-8").partition(UNRELEASED)[0].splitlines()


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        ("f(a, b=1, d=3, *, e=4, c=2)", True),
        ("f(a=0, b=1, *, c=2)", True),
        ("f(a, b, *, c=2)", False),
        ("f(a, d=3, b=1, *, c=2)", False),
        ("f(a, b=2, *, c=2)", False),
        ("f(a, b=1)", False),
        ("f(a, b=1, *, c=2, d)", False),
        ("g(a, b=1, *, c=2)", False),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(new, kept):
    assert keeps("f(a, b=1, *, c=2)", new) == kept


def test_nothing_released_has_gone_or_changed():
    present = list(surface())
    assert [old for old in released() if not any(keeps(old, new) for new in present)] == []


def test_nothing_public_has_slipped_in():
    assert set(surface()) - set(PINNED.read_text(encoding="utf-8").splitlines()) == set()


if __name__ == "__main__":
    promised = released()
    lines = [*promised, UNRELEASED, *(line for line in surface() if line not in promised)]
    PINNED.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
