"""The world's places of 15,000 people or more, as users.

cities.npz holds cities15000 of GeoNames (https://www.geonames.org), under CC BY 4.0
(https://creativecommons.org/licenses/by/4.0/). scripts/make_cities.py sorted and rounded it.
"""

from importlib.resources import files

import numpy as np

from orbitbf.errors import InputError
from orbitbf.files.text import plain
from orbitbf.model.earth import vertical
from orbitbf.model.placement import Users


def largest_cities(count: int | None, country: str | None) -> Users:
    """Return the `count` most populous places of the world or a country, or all, largest first."""
    with files(__package__).joinpath("cities.npz").open("rb") as file, np.load(file) as stored:
        names, countries = stored["names"].tobytes().decode().split("\n"), stored["countries"]
        degrees = stored["angles"] / stored["per_degree"]
    rows = np.flatnonzero(countries == country.encode()) if country else np.arange(len(names))
    if not len(rows):
        raise InputError(
            f"country = {country}: no listed place has that code; give one of ISO 3166, such as "
            "GB for the United Kingdom or GR for Greece"
        )
    if count and count > len(rows):
        raise InputError(
            f"cities = {count}: {country or 'the world'} has only {len(rows)} in GeoNames' list of "
            "capitals and places of 15,000 people or more; ask for fewer, or give a users_file"
        )
    rows = rows[:count]
    names, ones = [plain(names[row]) for row in rows], np.ones(len(rows))
    return Users(names, vertical(*degrees[:, rows]), 0 * ones, ones, ones.astype(bool))
