"""Gaussian elimination on sparse rows of mpmath numbers."""

from mpmath import mp, mpf


class Echelon:
    """Rows are dictionaries. Each that is kept has a pivot column, which no later one has."""

    def __init__(self, digits):
        self._rounding = mpf(10) ** -digits
        """A difference that is this much smaller than its parts is zero."""
        self.rows = {}

    def reduced(self, row):
        row = {column: value for column, value in row.items() if value}
        for pivot, kept in self.rows.items():
            if factor := row.pop(pivot, None):
                for column, value in kept.items():
                    before = row.pop(column, None)
                    if before is None:
                        row[column] = -factor * value
                    elif abs(after := before - factor * value) > self._rounding * abs(before):
                        row[column] = after
        return row

    def keep(self, row, pivot):
        self.rows[pivot] = {column: value / row[pivot] for column, value in row.items() if column != pivot}

    def null_vector(self, free):
        """What all the rows annul, with 1 in the column `free` and 0 in every other that is no pivot."""
        vector = {free: mpf(1)}
        for pivot, kept in reversed(self.rows.items()):
            parts = [value * vector[column] for column, value in kept.items() if column in vector]
            if parts and abs(total := mp.fsum(parts)) > self._rounding * max(map(abs, parts)):
                vector[pivot] = -total
        return vector
