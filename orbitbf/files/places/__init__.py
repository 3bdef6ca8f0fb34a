"""Users from a file of places. Every format ends as the text of each place, which is checked once.

reader        tells the format from the content, and turns the text into numbers
workbook      .xlsx sheets as tables
rows          a table's header, and which of its rows are places
columns       which of its columns are the position, name, altitude and weight
split_angles  minutes, seconds and hemispheres in columns of their own
features      GeoJSON and KML
headings      what a heading or a property's name means
coordinates   one cell's angle, length or point
"""

from orbitbf.files.places.reader import read_places

__all__ = ["read_places"]
