"""The error for a bad input file."""

from lanebook._units import printable


class InputError(ValueError):
    """A fault in a file. Rows count from 1 at the top of the file, as a spreadsheet shows them."""

    def __init__(
        self, source: str, problem: str, row: int | None = None, column: str | None = None
    ) -> None:
        place = source + f", row {row}" * (row is not None) + f", column {column}" * bool(column)
        super().__init__(printable(f"{place}: {problem}"))
        self.source = source
        self.problem = problem
        self.row = row
        self.column = column
