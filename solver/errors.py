"""The two ways in which a run ends without a result."""


class CaseError(ValueError):
    """The input is refused. The message names the file (where there is one), the item, the field and the cause."""


class SolveError(RuntimeError):
    """The input is valid, but a numerical solver gave no usable answer."""
