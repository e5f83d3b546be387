"""The errors that a user can cause. Each message gives the cause, the place and what to try."""


class GarchError(ValueError):
    """Base of every error raised on purpose; `status` is the command's exit status."""

    status = 1


class DataError(GarchError):
    """The data, or a file, cannot be used."""


class UsageError(GarchError):
    """The options contradict each other, or ask for the impossible."""

    status = 2


def missing_extra(purpose: str, extra: str) -> GarchError:
    return DataError(f'{purpose} needs the {extra} extra; install it with: pip install "garchcli[{extra}]"')
