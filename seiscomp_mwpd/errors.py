"""Faults of the input, as distinct from faults of the program."""


class InputError(ValueError):
    """A file, option or setting cannot be used. The message names it and the cause."""
