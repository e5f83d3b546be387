"""What a POSIX system and its shell do for a command, and Windows does not."""

import errno
import glob
import io
import os
from collections.abc import Sequence
from typing import Any

import click


class _PipeOrFile(io.FileIO):
    """A stream that reports a closed pipe as POSIX does. Windows reports an invalid argument."""

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


def redirected_output(descriptor: int, encoding: str) -> io.TextIOWrapper:
    """Return a text stream for a descriptor that leads to a pipe or a file."""
    return io.TextIOWrapper(io.BufferedWriter(_PipeOrFile(descriptor, "w", closefd=False)), encoding)


def with_patterns_expanded(command: click.Command, words: Sequence[str]) -> list[str]:
    """Return a command's words, with each pattern such as *.json replaced by the files that match it.

    A program on Windows cannot see which words were quoted. So the value of an option is never taken for a
    pattern, since it may be a title or a formula.
    """
    options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
    options_with_value = {name for option in options if not option.is_flag for name in option.opts}
    expanded = []
    is_value = False
    for word in map(_with_home_folder, words):
        expanded += [word] if is_value else _matching_files(word) or [word]
        is_value = not is_value and word in options_with_value
    return expanded


def _with_home_folder(word: str) -> str:
    return os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word


def _matching_files(word: str) -> list[str]:
    """Return the files that a word with * or ? matches, in alphabetical order. Brackets are plain text."""
    has_wildcard = "*" in word or "?" in word
    if not has_wildcard or "://" in word:
        return []
    return sorted(glob.glob(word.replace("[", "[[]")), key=str.casefold)
