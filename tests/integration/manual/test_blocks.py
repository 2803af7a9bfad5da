"""Every code block of the manual runs, or says on its page why it does not."""

import importlib
import re
import shlex
from pathlib import Path

import pytest

import qlecore as qle
from qleapp.dashboard.lessons.format import read_lessons
from qleapp.live.links import read_query
from qlecore.sweeps import driver
from tests.integration.cli.running import run
from tests.integration.manual.claims import CLAIMS
from tests.integration.manual.pages import PAGES, ROOT, blocks, commands, inline_code

_TARGETS = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)
_COMMAND = r"(qle|make|pip|python|pytest|docker|dask|conda|panel) "


def run_page(text):
    """Run a page's blocks in order, in the present folder, and return the names they define."""
    names, printed = {}, None
    for block in blocks(text):
        output, printed = printed, None
        if block.excuse:
            continue
        match block.language:
            case "python":
                exec(block.code, names)
            case "sh":
                printed = "".join(map(run_command, commands(block.code)))
            case "text" if output and not block.before:
                shown = [line.split() for line in output.splitlines()]
                for line in filter(None, block.code.splitlines()):
                    assert line.split() in shown, f"the commands do not print: {line}"
            case "text" if block.code.startswith("/?"):
                assert not any(read_query(link[2:])[1] for link in block.code.split())
            case "text":
                assert not re.search(f"^{_COMMAND}", block.code, re.M), "commands go in sh blocks"
            case "csv":
                read_table(block)
            case "toml":
                Path("lesson.toml").write_text(block.code, "utf-8")
                assert read_lessons(Path())["lesson"].steps
            case "nginx":
                pass  # tests/system/server/test_proxies.py takes it from the page and runs it
            case "diff":
                pass  # tests/integration/dashboard/test_recipes.py applies it to a copy of the app
            case _:
                pytest.fail(f"nothing runs a block of the language {block.language!r}")
    return names


def run_command(line):
    assert re.match("qle (?!serve)", line), f"say on the page why this is not run: {line}"
    result = run(line.removeprefix("qle "))
    print(result.output)
    return result.stdout


def read_table(block):
    if name := re.search(r"as `([\w-]+\.csv)`", block.before):
        Path(name[1]).write_text(block.code, "utf-8")
    elif block.code.startswith("sample,"):
        qle.read_sequences(block.code.encode(), max_missing=1)
    else:
        qle.read_landscape(block.code.encode())


def unknown_words(line):
    """Return the flags of a `qle` command, or the targets of a `make`, that do not exist."""
    if found := re.match(r"qle ([a-z]+)", line):
        options = importlib.import_module(f"qleapp.cli.{found[1]}").command.params
        known = {"--help"}.union(*(option.opts + option.secondary_opts for option in options))
        return [flag for flag in re.findall(r"--[\w-]+", line) if flag not in known]
    if line.startswith("make "):
        return [word for word in shlex.split(line)[1:] if "=" not in word and word not in _TARGETS]
    return []


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(driver, "available_cores", lambda: 1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_blocks_run_and_commands_exist(page, capsys):
    text = page.read_text("utf-8")
    names = run_page(text)
    if page.name in CLAIMS:
        CLAIMS[page.name](names, capsys.readouterr().out)
    lines = [line for b in blocks(text) if b.language == "sh" for line in commands(b.code)]
    assert [word for line in lines + inline_code(text) for word in unknown_words(line)] == []


@pytest.mark.parametrize(
    "text",
    [
        "```python\nassert False\n```",
        "```python\nassert False\n```\n\n<!-- Not run by the tests. -->",
        "```sh\ndocker run qle\n```",
        "```sh\nqle closure --nothing\n```",
        "```sh\nqle closure --L 4\n```\n\n```text\nnever printed\n```",
        "```text\nqle closure\n```",
        "```ruby\nputs 1\n```",
        "Indented:\n\n    qle closure",
    ],
)
def test_a_broken_or_unexcused_block_fails(text):
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        run_page(text)


def test_made_up_flags_and_targets_are_found():
    assert unknown_words("qle serve --port 1 --colour") == ["--colour"]
    assert unknown_words("make run fly ARGS='--port 1'") == ["fly"]
