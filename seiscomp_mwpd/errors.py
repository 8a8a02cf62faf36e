"""Faults of the input, as distinct from faults of the program."""


class InputError(ValueError):
    """A file, option or setting cannot be used. The message names it and the cause."""


def is_out_of_memory(error: BaseException) -> bool:
    """Also as the loader of a library, the system or C++ put it."""
    signs = ("failed to map segment", "cannot allocate memory", "bad_alloc", "out of memory")
    return isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in signs)
