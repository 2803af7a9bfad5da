"""Calling `qle` inside the test's process."""

import json
import shlex

from click.testing import CliRunner

from qleapp.cli import main


def run(line, *, status=0):
    """Run the words of `line`. A traceback fails the test."""
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run_json(line):
    return json.loads(run(f"{line} --json").stdout)


def refusal(line):
    """Return the message of a command that must fail and print no result."""
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code in (1, 2), result.output
    assert not result.stdout
    return result.stderr
