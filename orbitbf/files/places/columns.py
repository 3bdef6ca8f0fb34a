"""The rules that tell what each column holds. Latitude is never guessed against longitude."""

import re
from collections.abc import Sequence

from orbitbf.errors import Caveat, InputError, brief, suggestion
from orbitbf.files.places import headings
from orbitbf.files.places.cells import COMPASS, GEOMETRY, METRES, REVERSED, degrees_of, parse_angle
from orbitbf.files.places.headings import (
    HEADINGS,
    SITE_HEADINGS,
    key_of,
    owner_of_angles,
    rank,
    words_of,
)
from orbitbf.files.places.rows import has_position, skip_totals
from orbitbf.files.places.table import Column, SiteFile, Table
from orbitbf.files.tables import Row, number, quoted

_UNKNOWN_UNIT = "has a unit of altitude that is not known"
_UNIT_REMEDY = "give it in m, km or ft, or rename it if it is no altitude"
_SKIP = ("", "-", "_", "skip")
_PARTS = [f"{axis}_{part}" for axis in COMPASS for part in ("min", "sec")]
_MAP_AXES = {
    form.format(letter): axis
    for letter, axis in (("x", "lon"), ("y", "lat"))
    for form in ("{}", "{} deg", "point {}", "{} coord", "{}coord")
}
_OTHER_LENGTH = re.compile(r"(?i)(?<!\d )\b(ft|feet|km|kilomet\w+)\b")


def _remedy(table: Table) -> str:
    if isinstance(table.source, SiteFile):
        return "head them name, lat and lon; --columns describes only the users' file"
    return "name them with --columns, such as --columns=name,lat,lon, with - for one to skip"


def head_columns(table: Table) -> None:
    """Name the columns by the given titles, by the header, or by what the values make certain."""
    if not table.rows:
        raise InputError(f"{table.source} holds no places")
    above, width = [row for row in table.above if not row.is_comment], len(table.rows[0].cells)
    # A row of the data's shape, with no number in it, is most likely a header that we do not know.
    unknown = above[-1] if above and len(above[-1].cells) >= width else None
    if table.given_titles is not None:
        titles, header = _checked(table.given_titles), table.header or unknown or Row(0, [])
        table.head(_with_stated_unit(table, t, header.cell(i)) for i, t in enumerate(titles))
    elif table.header:
        table.head(table.header.cells)
    elif unknown and (titles := _x_and_y_as_degrees(table, unknown)):
        table.header = unknown
        table.head(titles)
    elif unknown and len(unknown.cells) == width and _wkt_index(table.rows) is None:
        found = f"the headings {brief(unknown.cells)} do not name lat and lon in degrees"
        raise table.source.error(f"{found}; {_remedy(table)}", unknown)
    else:
        skip_totals(table)
        table.head(_certain_titles(table))
    if skipped := [row for row in above if not table.header or has_position(row)]:
        table.source.warn("title", f"skipped as a title or a header: {quoted(skipped)}")


def _x_and_y_as_degrees(table: Table, header: Row) -> list[str]:
    """Return the titles with X and Y as lon and lat, if their values look like degrees, or []."""
    axes = [_MAP_AXES.get(" ".join(words_of(title)), "") for title in header.cells]
    if sorted(filter(None, axes)) != ["lat", "lon"] or _wkt_index(table.rows) is not None:
        return []
    at = {axis: axes.index(axis) for axis in ("lon", "lat")}
    values = [degrees_of(row.cell(at[axis]), axis) for row in table.rows for axis in at]
    # Metres of a projection are out of range, and whole numbers are likelier those of a grid.
    if None in values or not any(value and value % 1 for value in values):
        return []
    x, y = (header.cells[index] for index in at.values())
    table.source.warn("position", f"took {x!r} as longitude and {y!r} as latitude, in degrees")
    return [axis or title for axis, title in zip(axes, header.cells, strict=True)]


def _checked(titles: Sequence[str]) -> list[str]:
    for title in titles:
        if title not in (*_SKIP, *_PARTS) and not key_of(title):
            raise InputError(
                f"columns: {brief(title)} must be name, lat, lon, alt, weight, wkt, a part such as "
                f"lat_min, or -{suggestion(title, HEADINGS)}"
            )
    if owner_of_angles(titles) is None and "wkt" not in titles:
        raise InputError(f"columns = {brief(','.join(titles))}: must include lat and lon, or wkt")
    return ["-" if title in _SKIP else title for title in titles]


def _with_stated_unit(table: Table, title: str, heading: str) -> str:
    """Return a title from `--columns`, plus the unit or hemisphere in the file's own heading."""
    # A heading that is only `E` or `m` is a column's name, and not its unit.
    key, words = key_of(title), words_of(heading) if len(heading) > 1 else ()
    if key == "alt" and not METRES.keys() & words_of(title):
        units = [word for word in words if word in METRES]
        if not units and re.search(r"[(\[].*\w", heading) and key_of(heading) != "alt":
            remedy = "name it in --columns, as alt_m, alt_km or alt_ft"
            raise table.source.error(f"{heading!r} {_UNKNOWN_UNIT}; {remedy}")
        return " ".join([title, *units])
    if key in COMPASS:
        if {"rad", "radians"} & {*words}:
            raise table.source.error(f"{heading!r} is in radians; give it in degrees")
        if key_of(heading) in COMPASS.keys() - {key}:
            table.source.warn("position", f"columns takes {heading!r} as {key}")
        if words and headings.is_reversed(heading, key) and not COMPASS[key] & {*words_of(title)}:
            return f"{title} ({REVERSED[key]})"
    return title


def _certain_titles(table: Table) -> list[str]:
    """Return column titles for a file with no header, if its values make lat and lon certain."""
    first = table.rows[0].cells if table.rows else []
    table.head([""] * len(first))
    titles, wkt = dict[int, str](), _wkt_index(table.rows[:1])
    for index in range(len(first)):
        angles = [parse_angle(row.cells[index]) for row in table.rows if index < len(row.cells)]
        if all(angles):
            axes = {axis or "lon" * (abs(value) > 90) for value, axis in filter(None, angles)}
            titles[index] = next((axis for axis in COMPASS if axis in axes), "")
    if not titles and wkt is not None:
        titles[wkt] = "wkt"
    elif len(titles) == len({*titles.values()}) == 2 and wkt is None:
        other = "lon" if "lat" in titles.values() else "lat"
        titles = {index: title or other for index, title in titles.items()}
    else:
        found = f"its columns are not certain from {brief(first)}"
        raise InputError(
            f"{table.source} has no header with lat and lon, and {found}; {_remedy(table)}"
        )
    free = (c.index for c in table.columns if not any(map(c.has_hemispheres, COMPASS)))
    titles[next((index for index in free if index not in titles), -1)] = "name"
    return [titles.get(index, "") for index in range(len(first))]


def _wkt_index(lines: Sequence[Row]) -> int | None:
    """Return the first column with points in well-known text, or else with any geometry."""
    cells = ((i, GEOMETRY.fullmatch(cell)) for row in lines for i, cell in enumerate(row.cells))
    found = [("POINT" not in match["kind"].upper(), index) for index, match in cells if match]
    return min(found)[1] if found else None


def take_site_columns(table: Table) -> None:
    """Move a site's limit and dish columns to `table.used`, so that none is taken for an angle."""
    for column in table.columns if isinstance(table.source, SiteFile) else ():
        spelt = re.sub(r"[\W_]", "", column.title.lower().replace("²", "2"))
        key = next((k for k, form in SITE_HEADINGS.items() if re.fullmatch(form, spelt)), None)
        if key in table.used:
            raise InputError(f"{table.source} has two columns for {key}; keep one")
        if key:
            table.used[key], blank = column, Column(column.index, "", [""] * len(column.cells))
            table.columns[column.index] = blank
            table.aside.add(blank)
        elif column.has_numbers and column.words & {k.split("_")[0] for k in SITE_HEADINGS}:
            known = "limit (in dBW/m²/MHz), " + ", ".join([*SITE_HEADINGS][1:])
            raise table.source.error(f"{column.title!r} is none of {known}; rename it")


def choose_position(table: Table) -> None:
    """Choose the columns of lat and lon, or else that of well-known text."""
    titles, owner = table.titles, owner_of_angles(table.titles)
    # `lat_s` beside `lat_m` holds seconds, and not a second latitude to the south.
    table.aside |= {part for column in table.columns for part in column.parts}
    for axis in COMPASS:
        named = {column for column in table.offered if column.key == axis}
        # Where an angle is given both whole and in parts, the whole one counts.
        if not all(column.parts for column in named):
            table.aside |= {column for column in named if column.parts}
    if owner_of_angles(table.titles) is not None:
        lat, lon = (_choose(table, axis) for axis in COMPASS)
        if owner:
            table.source.warn("position", f"took {lat!r} and {lon!r} as the position")
    elif (wkt := titles.index("wkt") if "wkt" in titles else _wkt_index(table.rows)) is not None:
        table.used["wkt"] = table.columns[wkt]
        table.aside.add(table.columns[wkt])
    else:
        raise table.source.error(
            f"the headings {brief(titles)} name no lat and lon; {_remedy(table)}"
        )


def choose_properties(table: Table) -> None:
    for key in ("name", "alt", "weight"):
        _choose(table, key)


def _choose(table: Table, key: str) -> str | None:
    """Record which column holds `key`, such as lat or alt, and return its title, or None.

    The best heading wins. Two rivals with different values are an error, or for names a warning.
    """
    owners = owner_of_angles(table.titles) or ()
    ranks = {c: r for c in table.offered if (r := rank(c.title, key, owners)) is not None}
    if key == "alt":
        # `city_alt` may as well be another name, and `elevation` beside an azimuth is an angle.
        has_azimuth = any({"azimuth", "az"} & column.words for column in table.columns)
        angles = ({"elevation"}, {"elev"}) if has_azimuth else ()
        ranks = {c: r for c, r in ranks.items() if r % 2 == 0 or c.has_numbers}
        ranks = {c: r for c, r in ranks.items() if c.words not in angles}
    if key == "name" and not ranks:
        ranks = {column: 0 for column in table.offered if "name" in column.words}
    if not ranks:
        return None
    best, *rest = sorted(ranks, key=lambda c: (ranks[c], not any(c.cells), c.title != key))
    rivals = [column for column in rest if key in COMPASS or ranks[column] == ranks[best]]
    if other := next((c for c in rivals if any(c.cells) and c.cells != best.cells), None):
        both = f"{table.source} has two columns for {key}, {best.title!r} and {other.title!r}"
        if key != "name":
            raise InputError(f"{both}; rename one, or in a table {_remedy(table)}")
        table.source.report(Caveat("unused-column", f"{both}; the first of them is used"))
    table.used[key] = best
    return best.title


def account_for_the_rest(table: Table) -> None:
    """Warn of each unused column of numbers that may be part of a position, or a weight."""
    used, owners = table.used, owner_of_angles(table.titles) or ()
    for column in (column for column in table.offered if column.has_numbers):
        title, reasons = column.title, []
        angle = next((c for axis, c in table.angles.items() if headings.mention(title, axis)), None)
        if angle and column.cells != angle.cells and not column.words & headings.DOUBTS:
            hint = "; if it holds minutes, write arcmin for min" * ("min" in title.lower())
            reasons.append(f"the position is from {angle.title!r}{hint}")
        if "alt" in used:
            if rank(title, "alt", owners) is not None and column.cells != used["alt"].cells:
                reasons.append(f"the altitude is from {used['alt'].title!r}")
        elif headings.may_be_height(title):
            if headings.has_unknown_unit(title):
                raise table.source.error(f"{title!r} {_UNKNOWN_UNIT}; {_UNIT_REMEDY}")
            reasons.append("if it is the altitude, head it alt, with its unit")
        if "weight" not in used and headings.mention(title, "weight"):
            reasons.append("if it is the users' weight, head it weight")
        for reason in reasons:
            table.source.warn("unused-column", f"{title!r} is not used; {reason}")


def take_altitude_unit(table: Table) -> None:
    """Read the altitude's unit from its heading, or for each cell from a column like `alt_unit`."""
    if (alt := table.used.get("alt")) is None:
        return
    table.altitude_unit_m, *others = {METRES[word] for word in alt.words & METRES.keys()} or {1.0}
    if others:
        raise table.source.error(f"{alt.title!r} {_UNKNOWN_UNIT}; {_UNIT_REMEDY}")
    for column in table.columns:
        rest = column.words - {"unit", "units", "uom"}
        lengths = {unit.lower() in METRES for unit in column.cells if unit}
        is_headed = rest != column.words and (rest & {*HEADINGS["alt"]} if rest else any(lengths))
        is_next = column.index == alt.index + 1
        if is_headed or (is_next and ((column.words and not rest) or lengths == {True})):
            pairs = zip(alt.cells, column.cells, strict=True)
            alt.cells = [cell and f"{cell} {unit}".strip() for cell, unit in pairs]
            break
    if table.altitude_unit_m == 1 and any(map(number, alt.cells)):
        titles = [column.title for column in table.columns]
        header = [table.header] if table.header and table.header.cells != titles else []
        for row in (*table.above, *header):
            if _OTHER_LENGTH.search(" ".join(row.cells)):
                doubt = f"altitudes are taken in metres, despite {quoted([row])}"
                table.source.warn("altitude", doubt)
