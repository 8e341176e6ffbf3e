"""The errors that users see. A message is one sentence that names the cause and the remedy."""


class CerebroError(Exception):
    """Something the user can put right."""


class UsageError(CerebroError):
    """The arguments themselves are wrong; the command line exits with 2."""


class CerebroWarning(UserWarning):
    """The work went on, but the user should know what was repaired or left out."""
