"""Write `geoloc/data/outlines.npz`: Natural Earth's countries at 1:50 million, which are in the public domain.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python tools/build_outlines.py package/countries-50m.json
"""

import json
import sys
from pathlib import Path

import numpy as np
import shapely

from geoloc.maps.outlines import OUTLINES_PATH, UNITS_PER_DEGREE
from geoloc.ragged import Array
from geoloc.regions.shapes import polygons_in, united_on_globe


def flat_polygons(ring: Array) -> list[shapely.Polygon]:
    """A ring on the sphere, cut at the antimeridian."""
    lon, lat = np.unwrap(ring[:, 0], period=360), ring[:, 1]
    corners = np.column_stack([lon, lat])
    if abs(lon[-1] - lon[0]) > 180:  # It goes round the south pole.
        corners = np.vstack([corners, [lon[-1], -90], [lon[0], -90]])
    return polygons_in(united_on_globe(polygons_in(shapely.make_valid(shapely.Polygon(corners)))))


def main(topojson: Path) -> None:
    topology = json.loads(topojson.read_text())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    rings = []
    for country in topology["objects"]["countries"]["geometries"]:
        for polygon in country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]:
            # A hole is another country, except in Antarctica, whose coast is the second ring.
            for numbers in polygon if country["properties"]["name"] == "Antarctica" else polygon[:1]:
                ring = np.vstack([arcs[number] if number >= 0 else arcs[~number][::-1] for number in numbers])
                rings += [shapely.get_coordinates(part.exterior.simplify(0.01)) for part in flat_polygons(ring)]
    corners = np.rint(np.vstack(rings) * UNITS_PER_DEGREE).astype(np.int16)
    np.savez_compressed(OUTLINES_PATH, corners=corners, ends=np.cumsum([len(ring) for ring in rings]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
