"""Users from a file of places. Every format ends as the text of each place, which is checked once.

`reader` tells the format from the content, and turns that text into numbers. In a table, or a sheet
of a `workbook`, `rows` and `totals` find the places, and `columns` and `split_angles` their cells.
`features` reads GeoJSON and KML. `headings` says what a name means, and `coordinates` a cell.
"""

from orbitbf.files.places.reader import read_places

__all__ = ["read_places"]
