"""Commands written for the user's shell: PowerShell on Windows, and a POSIX shell elsewhere.

On Windows, words stand between double quotes, which the Command Prompt understands too.
"""

import os
import re
import shlex
from collections.abc import Sequence

_IS_WINDOWS = os.name == "nt"
_PLAIN_IN_POWERSHELL = r"--?[a-z][a-z0-9-]*|--|[\w.\\/][\w.\\/:=+-]*"  # an option, or a name or a path
_SPECIAL_BETWEEN_QUOTES = "[$`“”„]"  # PowerShell takes curved quotation marks for straight ones


def quoted(word: str) -> str:
    """Return the word as it must be typed for the shell to pass it on unchanged."""
    if not _IS_WINDOWS:
        return shlex.quote(word)
    return word if re.fullmatch(_PLAIN_IN_POWERSHELL, word) else _powershell_string(word)


def joined(words: Sequence[str]) -> str:
    """Return the line that runs the command with these words."""
    return " ".join(map(quoted, words))


def loop(variable: str, values: Sequence[str], words: Sequence[str]) -> str:
    """Return the line that runs a command once for each of the values, which follows its `words`."""
    if not _IS_WINDOWS:
        return f'for {variable} in {joined(values)}; do {joined(words)} "${variable}"; done'
    strings = ", ".join(map(_powershell_string, values))
    return f"foreach (${variable} in {strings}) {{ {joined(words)} ${variable} }}"


def _powershell_string(text: str) -> str:
    escaped = re.sub(_SPECIAL_BETWEEN_QUOTES, r"`\g<0>", text).replace('"', '""')
    return f'"{escaped}"'
