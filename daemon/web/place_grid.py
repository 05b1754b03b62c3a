"""The places of the page's map of counts, as a grid of pixels.

A process of its own works it out, so that the supervisor does not hold the tree of places and the compiler for ever.
"""

import subprocess
import sys
from functools import cache

import msgspec

from geoloc.errors import GeolocError

_PIXELS_PER_DEGREE = 4
_NORTH, _SOUTH = 84, -62


@cache
def place_grid_json(subdivisions_of: tuple[str, ...]) -> bytes:
    done = subprocess.run([sys.executable, "-P", "-m", __name__, *subdivisions_of], capture_output=True, check=False)
    if done.returncode:
        raise GeolocError(f"The map of places could not be made: {done.stderr.decode(errors='replace')[-300:]}")
    return done.stdout


def _grid(subdivisions_of: list[str]) -> dict[str, object]:
    """Row by row from the north-west, as runs of one place. Place -1 is the sea."""
    import numpy as np

    from geoloc.places.places import shipped_places
    from geoloc.places.tree import COUNTRY, SUBDIVISION

    tree, step = shipped_places().tree, 1 / _PIXELS_PER_DEGREE
    lon, lat = np.arange(-180 + step / 2, 180, step), np.arange(_NORTH - step / 2, _SOUTH, -step)
    positions = np.stack(np.meshgrid(lon, lat), axis=-1).reshape(-1, 2)
    places, chosen = tree.places_at(positions), [tree.find(code.upper()) for code in subdivisions_of]
    is_divided = np.isin(places[:, COUNTRY], chosen) & (places[:, SUBDIVISION] >= 0)
    nodes = np.where(tree.is_land(positions), np.where(is_divided, places[:, SUBDIVISION], places[:, COUNTRY]), -1)
    listed = [*tree.nodes_of(COUNTRY), *(node for node in tree.nodes_of(SUBDIVISION) if tree.parents[node] in chosen)]
    starts = np.flatnonzero(np.diff(nodes, prepend=-2))
    return {
        "columns": len(lon),
        "rows": len(lat),
        "places": [{"code": tree.code(node), "name": tree.name(node), "divided": node in chosen} for node in listed],
        "run_places": np.where(nodes[starts] < 0, -1, np.searchsorted(listed, nodes[starts])).tolist(),
        "run_lengths": np.diff(starts, append=len(nodes)).tolist(),
    }


if __name__ == "__main__":
    sys.stdout.buffer.write(msgspec.json.encode(_grid(sys.argv[1:])))
