"""The `qle` command. Each subcommand is the `command` of the module of its name."""

import importlib
import io
import sys
from typing import Any

import click

from qleapp.cli.interrupts import orderly_stop
from qlecore import __version__
from qlecore.errors import ClosureBreakdown
from qlecore.option_names import as_flag, options_named

_COMMANDS = ("serve", "simulate", "closure", "sweep", "figures", "infer", "compile")


class _LazyCommands(click.Group):
    """Imports only the subcommand that runs, and reports bad input without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(f"{__name__}.{cmd_name}").command

    def main(self, *args: Any, **options: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                # A pipe on Windows has no Greek letters.
                stream.reconfigure(errors="backslashreplace")
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with orderly_stop(), options_named(as_flag):
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly on a closed pipe
        except (ValueError, OSError, ClosureBreakdown) as error:
            raise click.ClickException(str(error)) from None
        except MemoryError:
            raise click.ClickException("not enough memory; try a smaller N or L") from None


@click.group(cls=_LazyCommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="qle")
def main() -> None:
    """See how selection, mutation and recombination shape a population of genomes."""
