"""What a user may choose about a figure. This loads no Matplotlib, so flags are checked at once."""

from dataclasses import dataclass
from numbers import Real

from orbitbf.errors import InputError, brief

# IEEE's column is 3.5 in wide, and its page of two 7.16 in.
_COLUMN_IN, _GAP_IN = 3.5, 0.16


@dataclass(frozen=True)
class FigureOptions:
    """The options that `orbitbf.plot_sweep` describes. None leaves the choice to the figure."""

    journal_columns: float | None = None
    title: bool = True
    notes: bool = True
    bands: bool = True
    log_x: bool | None = None
    log_y: bool = False

    def __post_init__(self) -> None:
        columns: object = 1 if self.journal_columns is None else self.journal_columns
        if not (isinstance(columns, Real) and 1 <= float(columns) <= 2):
            raise InputError(f"journal_columns = {brief(columns)}: must be from 1 to 2")
        for name, value in vars(self).items():
            if name != "journal_columns" and value not in (True, False, None):
                raise InputError(f"{name} = {brief(value)}: must be True or False")

    def width_in(self, usual_columns: float) -> float:
        """Return the figure's width in inches, given how many columns it takes by default."""
        return round((self.journal_columns or usual_columns) * (_COLUMN_IN + _GAP_IN) - _GAP_IN, 2)


USUAL = FigureOptions()
