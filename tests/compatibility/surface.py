"""Describes the public names. `python -m tests.compatibility.surface` records any new ones."""

import dataclasses
import inspect
import json
from pathlib import Path

import perfectc as pc

RECORD = Path(__file__).with_name("surface.json")
SPECIAL = ("__call__", "__getitem__", "__iter__", "__len__", "__float__", "__bool__")


def parameters_of(function):
    """The name, the kind and the default of each parameter."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # an exception, or a namespace
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in signature.parameters.values()
    ]


def members_of(kind):
    names = {name for name in dir(kind) if not name.startswith("_") or name in SPECIAL}
    for base in (Exception, tuple):
        if issubclass(kind, base):
            names -= set(dir(base))
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return sorted(names | {field.name for field in fields if not field.name.startswith("_")})


def describe(module=pc, prefix=""):
    """Map each public name to its parameters, or to None if it has none to describe."""
    surface = {}
    for name in module.__all__:
        value, path = getattr(module, name), prefix + name
        if inspect.ismodule(value):
            surface |= describe(value, f"{path}.")
            continue
        surface[path] = parameters_of(value)
        for member in members_of(value) if inspect.isclass(value) else ():
            method = getattr(value, member, None)
            is_ours = inspect.isfunction(method) or inspect.ismethod(method)
            surface[f"{path}.{member}"] = parameters_of(method) if is_ours else None
    return surface


def breaks(old, new):
    """Say how a call that was valid for the `old` parameters could fail or differ with `new`."""
    by_position = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
    now = {name: (index, kind, default) for index, (name, kind, default) in enumerate(new)}
    for index, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
            continue
        new_index, new_kind, new_default = now.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {new_kind}"
        elif kind in by_position and new_index != index:
            yield f"{name} has moved"
        if default is not None and new_default != default:
            yield f"the default of {name} is now {new_default}"
    for name, (_, kind, default) in now.items():
        if default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def released():
    return json.loads(RECORD.read_text("utf-8")) if RECORD.exists() else {}


def lost(old, new):
    """Every way in which the surface `new` fails a program that was written for `old`."""
    problems = [f"{name} is gone" for name in old if name not in new]
    for name in (name for name in old if name in new and old[name] is not None):
        problems += [f"{name}: {problem}" for problem in breaks(old[name], new[name] or [])]
    return problems


if __name__ == "__main__":
    current = describe()
    if problems := lost(released(), current):
        raise SystemExit("\n".join(problems))
    lines = (f"{json.dumps(name)}: {json.dumps(current[name])}" for name in sorted(current))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
