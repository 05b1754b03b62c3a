"""The land on the page's maps."""

from functools import cache

import msgspec

_TOLERANCE_DEG = 0.05  # About a pixel, at the closest view of a density.


@cache
def outlines_json() -> bytes:
    """Rings of `[lon, lat]`."""
    import shapely

    from geoloc.maps.outlines import country_rings

    rings = (shapely.LineString(ring).simplify(_TOLERANCE_DEG, preserve_topology=False) for ring in country_rings())
    return msgspec.json.encode([list(ring.coords) for ring in rings if len(ring.coords) > 3])
