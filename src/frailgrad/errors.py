"""The one error that users are shown as a plain message."""


class InputError(ValueError):
    """A file or setting is at fault. The message names where, why and what would settle it."""
