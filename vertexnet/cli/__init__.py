"""The ``vertexnet`` command. A subcommand is imported only once it is named, so --help is quick."""

from __future__ import annotations

import io
import os
import re
import sys
import warnings
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from vertexnet._version import __version__

FAILED, BAD_USAGE, INTERRUPTED, BROKEN_PIPE = 1, 2, 130, 141
_COMMANDS = {
    "verify": "check Z_N and every S_n against their formulas",
    "profile": "compare ways to contract one lattice",
}
_EPILOG = """\
examples:
  vertexnet verify
  vertexnet verify --model xxz --gamma 0.3+0.7i -N 4
  vertexnet profile -N 10 --candidates sector greedy
  vertexnet verify --help

exit status: 0 on success, 1 if a check fails or cannot run, 2 for bad usage"""
# Abbreviations are off, since each new option would break some script's.
_STYLE: dict[str, Any] = {"formatter_class": RawDescriptionHelpFormatter, "allow_abbrev": False}
# The value of one of these runs to the next flag, through spaces and minus signs.
_TAKES_PHRASE = re.compile(r"--(gamma|eta|time-limit|search-time|memory-limit)(=|$)")
_FLAG = re.compile(r"--|-[NMh]")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # statements hold γ and ⟨⇑|, which ASCII lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(sys.argv[1:] if arguments is None else arguments)
        print(end="", flush=True)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # as under `head`
        _discard_output()
        return BROKEN_PIPE
    except OSError as error:  # as on a full disk
        _say("error", error)
        _discard_output()
        return FAILED
    return status


def _run(arguments: Sequence[str]) -> int:
    try:
        options = parse(arguments)
    except SystemExit as stop:  # after --help, --version or a usage message
        return int(stop.code or 0)
    from tn.errors import InputError, VertexnetError  # not above, since tn imports numpy

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            return 0 if options.run(options) else FAILED
    except VertexnetError as error:
        _say("error", error)
        return BAD_USAGE if isinstance(error, InputError) else FAILED
    except MemoryError:
        _say("error", "out of memory: use a smaller -N or -M")
        return FAILED


def _say(kind: str, message: object) -> None:
    print(f"vertexnet: {kind}: {message}", file=sys.stderr)


def _discard_output() -> None:
    """Python would try again to write what is left when it exits, and complain."""
    if (output := sys.__stdout__) is not None and output is sys.stdout:
        os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())


def parse(words: Sequence[str]) -> Namespace:
    """The options, whose ``run`` is the command. Help and bad usage raise SystemExit."""
    parser = ArgumentParser(
        prog="vertexnet",
        description="Contract vertex-model lattices and compare them with closed formulas.",
        epilog=_EPILOG,
        **_STYLE,
    )
    parser.add_argument("--version", action="version", version=f"vertexnet {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, **_STYLE)
        if name in words:
            import_module(f"vertexnet.cli.{name}").add_options(command)
    if not words:
        parser.exit(2, parser.format_help())
    if words[0].startswith("-") and words[0] not in ("-h", "--help", "--version"):
        parser.error(f"a command ({' or '.join(_COMMANDS)}) must come before {words[0]}")
    words = _join_phrases(words)
    options, extra = parser.parse_known_args(words)
    if extra:
        hint = ""
        if "--json" in words and words[words.index("--json") + 1 :][:1] == extra[:1]:
            hint = " (--json takes no value: to save the report, add > FILE)"
        unknown = " ".join(map(repr, extra))
        commands.choices[options.command].error(f"unrecognized arguments: {unknown}{hint}")
    return options


def _join_phrases(words: Sequence[str]) -> list[str]:
    """Turn ``--gamma -1 + i`` into the one word ``--gamma=-1 + i``, which argparse can read."""
    joined: list[str] = []
    for word in words:
        if joined and _TAKES_PHRASE.match(joined[-1]) and not _FLAG.match(word):
            joined[-1] += (" " if "=" in joined[-1] else "=") + word
        else:
            joined.append(word)
    return joined
