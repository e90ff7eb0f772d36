"""The `frailgrad` command. Each command imports what it needs, so that --help answers at once."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper

from frailgrad.cli.arguments import parser
from frailgrad.errors import BAD_INPUT, FAULT, InputError, explain, refusing_bad_names


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    end = words.index("--") if "--" in words else len(words)
    commands = parser()
    arguments = commands.parse_args(words[:end])
    arguments.snakemake = words[end + 1 :]
    if arguments.snakemake and arguments.command not in ("run", "papers"):
        commands.error("only `run` and `papers` pass what follows -- to Snakemake")
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with refusing_bad_names():
            return int(import_module(f"frailgrad.cli.{arguments.command}").main(arguments))
    except InputError as error:
        print(f"{BAD_INPUT}{error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"{FAULT}{explain(error, 'the command')}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(
            f"{FAULT}interrupted. The same command takes up where this one ended.", file=sys.stderr
        )
        return 130
