"""The error for input that cannot be used."""


class InputError(ValueError):
    """A file, setting or array is unusable. The message names the cause and the remedy."""
