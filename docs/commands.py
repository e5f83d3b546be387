"""Write commands.md from each command's --help. A test keeps the two equal."""

import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from garchcli.cli.help import Row, examples, options_by_heading
from garchcli.cli.main import garch

PAGE = Path(__file__).with_suffix(".md")
LINE_WIDTH = 130
FEWEST_SHARING = 4  # an option that is the same in this many commands is described once, at the end
INTRODUCTION = """# Commands

This page has the same text as each command's `--help`, from which `make docs` writes it.
The options that many commands have in common are described once, under
[Shared options](#shared-options)."""
COMPLETION = """## Completion in the shell

To complete commands and options with the Tab key, add one line to your shell's start-up file:

```text
eval "$(_GARCH_COMPLETE=bash_source garch)"    # ~/.bashrc
eval "$(_GARCH_COMPLETE=zsh_source garch)"     # ~/.zshrc
_GARCH_COMPLETE=fish_source garch | source     # ~/.config/fish/config.fish
```"""
OPTION_NAME = r"(?<![\w-])(--[a-z][\w-]*|-o\b)"


def page() -> str:
    """Return the whole page: a list of the commands, then each command by task, then the shared options."""
    root = click.Context(garch, info_name="garch", **garch.context_settings)
    tasks = garch.summaries_by_task(root)
    contexts = {
        name: click.Context(garch.get_command(root, name), parent=root, info_name=name)
        for summaries in tasks.values()
        for name in summaries
    }
    shared = shared_options(contexts.values())
    blocks = [INTRODUCTION, overview(tasks)]
    for task, summaries in tasks.items():
        blocks.append(f"## {task}")
        for name in summaries:
            blocks += command_section(contexts[name], shared)
    blocks.append("## Shared options")
    for heading in dict.fromkeys(row.heading for row in shared):
        blocks += [f"### {heading}", options_table(row for row in shared if row.heading == heading)]
    return "\n\n".join([*blocks, COMPLETION]) + "\n"


def shared_options(contexts: Iterable[click.Context]) -> list[Row]:
    """Return the options that many commands have. Where an option has several forms, take the most usual."""
    counts = Counter(
        row for context in contexts for rows in options_by_heading(context).values() for row in rows
    )
    most_usual: dict[str, Row] = {}
    for row, _ in counts.most_common():
        most_usual.setdefault(name_of(row), row)
    return [row for row, count in counts.items() if count >= FEWEST_SHARING and row in most_usual.values()]


def overview(tasks: dict[str, dict[str, str]]) -> str:
    lines = ["| Command | What it does |", "|---|---|"]
    for task, summaries in tasks.items():
        lines.append(f"| **{task}** | |")
        lines += [f"| [`{name}`](#garch-{name}) | {markdown(text)} |" for name, text in summaries.items()]
    return "\n".join(lines)


def command_section(context: click.Context, shared: list[Row]) -> Iterator[str]:
    """Yield the blocks of Markdown for one command. Its less common shared options are only named."""
    command = context.command
    yield f"### {context.command_path}"
    yield code_block([" ".join([context.command_path, *command.collect_usage_pieces(context)])])
    for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
        yield wrapped(markdown(paragraph))
    yield "Examples:"
    yield code_block(examples(command))

    common, *other_sections = options_by_heading(context).values()
    others = [row for section in other_sections for row in section]
    yield options_table(common, "Common option")
    if unshared := [row for row in others if row not in shared]:
        yield options_table(unshared, "Other option")
    yield "It also takes these shared options:"
    yield links_to_shared([row for row in others if row in shared])


def links_to_shared(rows: list[Row]) -> str:
    items = []
    for heading in dict.fromkeys(row.heading for row in rows):
        names = ", ".join(f"`{name_of(row)}`" for row in rows if row.heading == heading)
        anchor = heading.lower().replace(" ", "-")
        items.append(wrapped(f"- [{heading}](#{anchor}): {names}", indent="  "))
    return "\n".join(items)


def options_table(rows: Iterable[Row], heading: str = "Option") -> str:
    lines = [f"| {heading} | Meaning |", "|---|---|"]
    for row in rows:
        # GitHub and MkDocs disagree on how to write a bar inside code in a table, so choices get slashes.
        usage = row.usage.replace("|", "/")
        description = re.sub(r"  \[default: (.*)\]$", r" Default: \1.", row.description)
        lines.append(f"| `{usage}` | {markdown(description)} |")
    return "\n".join(lines)


def name_of(row: Row) -> str:
    return re.findall(OPTION_NAME, row.usage)[-1]


def markdown(text: str) -> str:
    """Return plain text as Markdown that shows the same characters, with the names of options as code."""
    escaped = re.sub(r"([*_\[\]|])", r"\\\1", " ".join(text.split())).replace("<", "&lt;")
    return re.sub(OPTION_NAME, r"`\1`", escaped)


def wrapped(text: str, indent: str = "") -> str:
    """Return the text in lines. None starts with a lone - or +, which would begin a list."""
    tied = re.sub(r" (?=[-+] )", "\0", text)
    return textwrap.fill(tied, LINE_WIDTH, subsequent_indent=indent, break_on_hyphens=False).replace(
        "\0", " "
    )


def code_block(lines: list[str]) -> str:
    return "\n".join(["```text", *lines, "```"])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
