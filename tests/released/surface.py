"""Lists what users' programs rely on: the protos, the commands and the public Python names.

`python -m tests.released.surface`, run with a release's code on the path, writes that release's
listing. A listing maps each name to facts about it. A later version may add names and facts, but
no fact that starts with `REQUIRES` to a name that was released.
"""

import argparse
import contextlib
import dataclasses
import enum
import importlib
import inspect
import io
import json
import pkgutil
import sys
from importlib.metadata import version
from pathlib import Path
from unittest import mock

from google.protobuf import descriptor_pb2
from typer.core import TyperCommand, TyperGroup

import lanebook.v1
import lanebook_workers.solvers

FOLDER = Path(__file__).parent
REQUIRES = "requires "
_PROGRAMS = {
    "lanebook": "lanebook.cli",
    "lanebook-admin": "lanebook_server.admin",
    "lanebook-server": "lanebook_server.main",
    "lanebook-worker": "lanebook_workers.main",
}
_PROTOCOLS = {
    *("__bool__", "__len__", "__iter__", "__getitem__", "__call__"),
    *("__enter__", "__exit__", "__aenter__", "__aexit__"),
}


def surface():
    return dict(sorted([*_protos(), *_commands(), *_python_names()]))


def breaks(released, present):
    """Yields a line for each way in which `present` fails a program written for `released`."""
    for name, facts in released.items():
        if name not in present:
            yield f"{name} is gone"
            continue
        for fact in facts:
            if fact not in present[name] and not fact.startswith(REQUIRES):
                yield f"{name} no longer has: {fact}"
        for fact in present[name]:
            if fact not in facts and fact.startswith(REQUIRES):
                yield f"{name} now {fact}"


def _public_modules(package):
    for found in pkgutil.iter_modules(package.__path__):
        if not found.name.startswith("_"):
            yield importlib.import_module(f"{package.__name__}.{found.name}")


def _protos():
    for module in _public_modules(lanebook.v1):
        if module.__name__.endswith("_pb2_grpc"):
            yield f"python {module.__name__}", [n for n in vars(module) if "Service" in n]
        elif module.__name__.endswith("_pb2"):
            file = descriptor_pb2.FileDescriptorProto.FromString(module.DESCRIPTOR.serialized_pb)
            names = [
                *module.DESCRIPTOR.message_types_by_name,
                *module.DESCRIPTOR.enum_types_by_name,
            ]
            yield f"python {module.__name__}", names
            options = [f"{field.name} {value}" for field, value in file.options.ListFields()]
            yield f"proto {file.name}", options
            yield from _types(file.package, file.message_type, file.enum_type)
            for service in file.service:
                yield f"proto {file.package}.{service.name}", list(map(_rpc, service.method))


def _rpc(method):
    request = "stream " * method.client_streaming + method.input_type
    return f"{method.name}({request}) {'stream ' * method.server_streaming}{method.output_type}"


def _types(scope, messages, enums):
    for one in enums:
        yield f"proto {scope}.{one.name}", [f"{value.name} = {value.number}" for value in one.value]
    for one in messages:
        yield f"proto {scope}.{one.name}", [_field(one, field) for field in one.field]
        yield from _types(f"{scope}.{one.name}", one.nested_type, one.enum_type)


def _field(message, field):
    kind = field.type_name or field.Type.Name(field.type).removeprefix("TYPE_").lower()
    if field.label == field.LABEL_REPEATED:
        kind = f"repeated {kind}"
    elif field.HasField("oneof_index"):
        kind = f"oneof {message.oneof_decl[field.oneof_index].name} {kind}"
    return f"{kind} {field.name} = {field.number}"


def _commands():
    pending = [[program] for program in _PROGRAMS]
    for words in pending:
        parser = _parser_of(words)
        describe = _argparse_facts if isinstance(parser, argparse.ArgumentParser) else _typer_facts
        facts, subcommands = describe(parser)
        yield f"command {' '.join(words)}", facts
        pending += [[*words, subcommand] for subcommand in subcommands]


def _parser_of(words):
    """Asks a command for its help, and returns what would have written it.

    That knows the hidden options too, and is found however the program puts its commands together.
    """
    found = []
    with (
        mock.patch.object(
            argparse.ArgumentParser, "print_help", lambda parser: found.append(parser)
        ),
        mock.patch.object(
            TyperCommand, "format_help", lambda _, context, __: found.append(context)
        ),
        mock.patch.object(TyperGroup, "format_help", lambda _, context, __: found.append(context)),
        mock.patch.object(sys, "argv", [*words, "--help"]),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        importlib.import_module(_PROGRAMS[words[0]]).main()
    return found[0]


def _argparse_facts(parser):
    facts, subcommands, position = [], [], 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            subcommands += action.choices
            continue
        position += not action.option_strings
        names = action.option_strings or [f"argument {position}"]
        facts += _option_facts(names, action.nargs != 0, action.required)
        facts += [f"{names[-1]} {choice}" for choice in action.choices or ()]
    return facts, subcommands


def _typer_facts(context):
    facts, position = [], 0
    for parameter in context.command.params:
        is_option = parameter.param_type_name == "option"
        position += not is_option
        names = parameter.opts + parameter.secondary_opts if is_option else [f"argument {position}"]
        facts += _option_facts(names, not (is_option and parameter.is_flag), parameter.required)
        if parameter.multiple or parameter.nargs == -1:
            facts.append(f"{names[-1]} repeats")
    is_group = isinstance(context.command, TyperGroup)
    return facts, context.command.list_commands(context) if is_group else []


def _option_facts(names, takes_value, required):
    facts = [name + "=" * (takes_value and name.startswith("-")) for name in names]
    return facts + [REQUIRES + names[-1]] * required


def _python_names():
    packages = map(importlib.import_module, ["lanebook", "lanebook.cli", "lanebook_server.blocks"])
    for module in [*packages, lanebook_workers.solvers, *_public_modules(lanebook_workers.solvers)]:
        for name in getattr(module, "__all__", None) or _defined_in(module):
            yield from _python_facts(f"python {module.__name__}.{name}", getattr(module, name))


def _defined_in(module):
    """Leaves out what the module has imported from elsewhere than our own packages."""
    for name, value in vars(module).items():
        ours = getattr(value, "__module__", None) or "lanebook" * name.isupper()
        if not name.startswith("_") and ours.startswith("lanebook"):
            yield name


def _python_facts(name, value):
    if not inspect.isclass(value):
        yield name, _signature(value) if inspect.isroutine(value) else []
    elif issubclass(value, enum.Enum):
        yield name, [f"{member} = {one.value!r}" for member, one in value.__members__.items()]
    else:
        bases = [base for base in value.__mro__[1:-1] if _is_exported(base)]
        yield name, [f"is a {base.__name__}" for base in bases] + _signature(value)
        for member in _members(value):
            found = getattr(value, member, None)
            yield f"{name}.{member}", _signature(found) if callable(found) else []


def _is_exported(base):
    return base.__module__ == "builtins" or base.__name__ in lanebook.__all__


def _members(kind):
    names = set()
    for base in kind.__mro__:
        if base.__module__.startswith("lanebook"):
            names |= {*vars(base), *inspect.get_annotations(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return [name for name in names if not name.startswith("_") or name in _PROTOCOLS]


def _signature(function):
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # A class that is built like one of Python's own.
        return []
    facts = ["awaited"] * inspect.iscoroutinefunction(function)
    own = (parameter for name, parameter in parameters.items() if name != "self")
    for position, one in enumerate(own, 1):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            facts.append(f"any {one.kind.description}")
            continue
        facts += [f"argument {position} is {one.name}"] * (one.kind != one.KEYWORD_ONLY)
        facts += [f"{one.name}="] * (one.kind != one.POSITIONAL_ONLY)
        if one.default is one.empty:
            facts.append(REQUIRES + one.name)
        elif one.default and isinstance(one.default, int | float | str):
            facts.append(f"{one.name} defaults to {one.default!r}")
    return facts


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in surface().items()]
    (FOLDER / version("lanebook")).mkdir(exist_ok=True)
    with (FOLDER / version("lanebook") / "surface.json").open("x") as listing:
        listing.write("{\n" + ",\n".join(lines) + "\n}\n")
