"""`fastrv run`: an unchanged script, with fastrv behind `numpy.random`."""

import argparse
import builtins
import importlib.machinery
import importlib.util
import os
import runpy
import sys
from types import ModuleType

import fastrv
from fastrv._cli.options import Commands
from fastrv._drivers import cores


def add_commands(commands: Commands) -> None:
    parser = commands.add_parser("run", help="run a script with fastrv behind numpy.random")
    parser.add_argument("-m", dest="is_module", action="store_true", help="the script is a module")
    parser.add_argument("script")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="for the script")
    parser.set_defaults(run=_check, then=_run)


def _check(given: argparse.Namespace) -> None:
    cores.available()
    if given.is_module:
        sys.path.insert(0, os.getcwd())
        if not importlib.util.find_spec(given.script.partition(".")[0] or "?"):
            raise ValueError(f"no module named {given.script!r}")
        return
    try:
        with open(given.script, "rb") as file:
            given.source = file.read()
    except OSError as error:
        raise ValueError(f"cannot open the script {given.script!r}: {error.strerror}") from None
    sys.path.insert(0, os.path.dirname(os.path.realpath(given.script)))


def _run(given: argparse.Namespace) -> None:
    """Run it as Python would. Its module stays in place, for its threads and its exit handlers."""
    sys.argv = [given.script, *given.arguments]
    main = ModuleType("__main__")
    vars(main).update(__builtins__=builtins, __annotations__={})
    given.displaced, sys.modules["__main__"] = sys.modules["__main__"], main
    fastrv.patch_numpy()
    try:
        if given.is_module:
            runpy._run_module_as_main(given.script)  # type: ignore[attr-defined]
        else:
            path = main.__file__ = os.path.abspath(given.script)
            main.__loader__ = importlib.machinery.SourceFileLoader("__main__", path)
            exec(compile(given.source, path, "exec", dont_inherit=True), vars(main))
    except Exception as error:
        frames = error.__traceback__ and error.__traceback__.tb_next  # Those of the script.
        sys.excepthook(type(error), error.with_traceback(frames), frames)
        sys.exit(1)
