"""Every place that a name can mean: where its people live, what it lies within, and how often profiles give it."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from geoloc.density.geodesy import distance_km, wrap_degrees
from geoloc.places import tree as levels
from geoloc.places.phrase_table import AREA, COUNTRY, COUNTY, SUBDIVISION, TOWN, town_covariances
from geoloc.places.tree import Tree
from tools.places.towns import LEAST_POPULATION, geonames

from .sources import Sources

# Roughly how much a country's townspeople post, against those of the United States. Model-labelled.
POSTING_RATES = {
    1.0: "US GB JP CA IE AU NZ SA KW BH QA AE SG PR JE GG IM GU",
    0.6: "BR AR UY CL ES NL TR MY PH",
    0.35: "MX CO VE FR PT TH ID SE NO DK FI IS BE PY EC CR PA DO SV JM TT BB BS OM MC LU MT GI BM",
    0.15: "DE AT CH IT PL GR RS KR ZA PE GT HN NI IL JO LB KE GH NG IN EG HK TW",
    0.01: "CN KP TM",
}
OTHER_POSTING_RATE = 0.07
GREAT_CITY_POPULATION, GREAT_CITY_RATE = 10_000_000, 0.1  # At least, for the foreigners there.
SHARE_NAMING_A_TOWN = 0.55  # Of all profiles with a location.
SIZE_EXPONENT = 1.05  # People of the suburbs give the city.
# How many give a larger place, for each who gives one of its towns.
NAMING_RATES = {COUNTY: 0.02, SUBDIVISION: 0.08, COUNTRY: 0.15, AREA: 0.05}
NAMING_RATES_BY_COUNTRY = {
    (COUNTY, "GB"): 0.15,
    (COUNTY, "IE"): 0.15,
    **{(SUBDIVISION, code): 0.3 for code in ("US", "GB", "JP", "CA", "AU", "IN", "MY")},
}
NAMING_RATE_ACROSS_BORDERS = 0.01
LEAST_PRIORS = {COUNTY: 1e-6, SUBDIVISION: 3e-6, COUNTRY: 1.5e-4, AREA: 2e-5}
# Countries that people write after a territory, as in "Puerto Rico, USA".
WRITTEN_AFTER = {
    "US": "PR GU VI AS MP",
    "GB": "JE GG IM GI BM KY FK",
    "FR": "RE GP MQ GF YT NC PF",
    "NL": "AW CW SX BQ",
    "DK": "FO GL",
    "FI": "AX",
    "NO": "SJ",
    "CN": "HK MO",
}
MOST_GUESSED_POPULATION = 12_000
WHOLLY = 0.97  # With this share of its people in another, a place lies within it.
METRO_RADIUS_KM = 35
MOST_METROS = {SUBDIVISION: 4, COUNTRY: 6}
LEAST_METRO_SHARE = 0.025
MOST_IN_METROS = 0.8  # The countryside is in no town's figure.


@dataclass
class Place:
    kind: int
    name: str
    country: str  # Its code, or nothing for an area across borders
    shape: np.ndarray
    population: float
    prior: float
    within: list[int]  # County, subdivision and country, as places, or -1
    node: int
    code: str = ""  # GeoNames' own
    towns: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))  # Largest first
    metros: list[tuple[int, float]] = field(default_factory=list)


class Gazetteer:
    """Towns come first, in the order of their GeoNames ids."""

    def __init__(self, sources: Sources, tree: Tree) -> None:
        self.tree, self.countries = tree, geonames("countries")
        self.rows = sorted(geonames("cities500").values(), key=lambda row: row["geonameid"])
        self.positions = np.array([(row["longitude"], row["latitude"]) for row in self.rows])
        self.populations = np.array(list(map(_population, self.rows)), float)
        self.shapes = np.column_stack([self.positions, town_covariances(self.positions[:, 1], self.populations)])
        posting = np.array([_posting_rate(row["countrycode"]) for row in self.rows])
        posting = np.where(self.populations >= GREAT_CITY_POPULATION, np.maximum(posting, GREAT_CITY_RATE), posting)
        self.priors = posting * self.populations**SIZE_EXPONENT
        self.priors *= SHARE_NAMING_A_TOWN / self.priors.sum()
        self.town_ancestors = self._ancestors_in_tree()
        self.town_within = np.full((len(self.rows), 3), -1)
        self.places = [
            Place(TOWN, row["name"], row["countrycode"], shape, population, prior, within, -1, str(row["geonameid"]))
            for row, shape, population, prior, within in zip(
                self.rows, self.shapes, self.populations, self.priors, self.town_within, strict=True
            )
        ]
        self._add_countries()
        self._add_subdivisions(sources)
        self._add_counties()
        for place in [place for place in self.places if place.kind in MOST_METROS]:
            self._add_metros(place)

    def add_area(self, name: str, towns: np.ndarray) -> int:
        index = self._add_group(AREA, name, towns)
        countries, counts = np.unique(self.town_within[towns, 2], return_counts=True)
        wholes = [
            self.places[at] for at, count in zip(countries, counts, strict=True) if count == len(self.places[at].towns)
        ]
        self.places[index].population = max(self.places[index].population, sum(each.population for each in wholes))
        return index

    def _ancestors_in_tree(self) -> np.ndarray:
        nodes = {self.tree.geonames_ids[node].item(): node for node in self.tree.nodes_of(levels.TOWN)}
        at_position = self.tree.nodes_at(self.positions)
        return self.tree.ancestors[
            [nodes.get(row["geonameid"], at) for row, at in zip(self.rows, at_position, strict=True)]
        ]

    def _add_countries(self) -> None:
        for code, towns in _grouped([row["countrycode"] for row in self.rows]).items():
            index = self._add_group(COUNTRY, self.countries[code]["name"].strip(), towns)
            place = self.places[index]
            place.code, place.country, place.node = code, code, self.tree.find(code)
            place.population = max(self.countries[code]["population"], place.population / 2)
            self.town_within[towns, 2] = index
        by_code = {place.code: at for at, place in enumerate(self.places) if place.kind == COUNTRY}
        for country, territories in WRITTEN_AFTER.items():
            for territory in territories.split():
                self.places[by_code[territory]].within[2] = by_code[country]

    def _add_subdivisions(self, sources: Sources) -> None:
        for code, towns in _grouped([f"{row['countrycode']}.{row['admin1code']}" for row in self.rows]).items():
            if code in sources.region_names:
                index = self._add_group(SUBDIVISION, sources.region_names[code], towns)
                self.places[index].code = code
                self.places[index].node = self._node_around(towns, levels.SUBDIVISION, least_share=0.8)
                self.town_within[towns, 1] = index

    def _add_counties(self) -> None:
        """The tree's, with those of its subdivisions that GeoNames has at the second level."""
        tree = self.tree
        by_node = {place.node: at for at, place in enumerate(self.places) if place.kind in (COUNTRY, SUBDIVISION)}
        counties, subdivisions = self.town_ancestors[:, levels.COUNTY], self.town_ancestors[:, levels.SUBDIVISION]
        towns_of = _grouped(np.where(counties >= 0, counties, subdivisions).tolist())
        for node in [*tree.nodes_of(levels.SUBDIVISION), *tree.nodes_of(levels.COUNTY)]:
            country, subdivision = tree.ancestors[node, :2]
            if node in by_node or country not in by_node:
                continue
            towns = self._largest_first(np.array(towns_of.get(node, []), np.int64))
            within = [-1, by_node.get(subdivision, -1), by_node[country]]
            shape = np.concatenate([tree.centres[node], tree.covariances[node]])
            population, code = max(tree.populations[node], LEAST_POPULATION), tree.code(country)
            prior = self._prior(COUNTY, code, towns)
            self.town_within[towns, 0] = len(self.places)
            self.places.append(
                Place(COUNTY, tree.name(node), code, shape, population, prior, within, node, tree.code(node), towns)
            )

    def _add_metros(self, whole: Place) -> None:
        """The largest town that is left takes all the others within the radius."""
        left, total, metros = whole.towns, self.priors[whole.towns].sum(), []
        while len(left) and len(metros) < 2 * MOST_METROS[whole.kind]:
            is_near = distance_km(self.positions[left], self.positions[left[:1]]) < METRO_RADIUS_KM
            metros.append((self.priors[left[is_near]].sum() / total, left[is_near]))
            left = left[~is_near]
        if len(metros) == 1:
            return
        for share, towns in sorted(metros, key=lambda metro: -metro[0])[: MOST_METROS[whole.kind]]:
            if share >= LEAST_METRO_SHARE:
                whole.metros.append((self._add_group(AREA, "", towns), MOST_IN_METROS * share))
                metro = self.places[-1]
                is_inside = metro.node >= 0 and whole.node in self.tree.ancestors[metro.node]
                metro.node = metro.node if is_inside else whole.node

    def _add_group(self, kind: int, name: str, towns: np.ndarray) -> int:
        assert len(towns), f"{name} has no towns"
        towns = self._largest_first(towns)
        within = [-1, *(self._commonest(self.town_within[towns, level], towns, WHOLLY) for level in (1, 2))]
        country = self.rows[towns[0]]["countrycode"] if kind != AREA or within[2] >= 0 else ""
        node = self._node_around(towns, levels.SUBDIVISION, WHOLLY)
        population, prior = self.populations[towns].sum(), self._prior(kind, country, towns)
        self.places.append(Place(kind, name, country, self._shape(towns), population, prior, within, node, "", towns))
        return len(self.places) - 1

    def _largest_first(self, towns: np.ndarray) -> np.ndarray:
        return towns[np.argsort(-self.populations[towns], kind="stable")]

    def _prior(self, kind: int, country: str, towns: np.ndarray) -> float:
        rate = (
            NAMING_RATES_BY_COUNTRY.get((kind, country), NAMING_RATES[kind]) if country else NAMING_RATE_ACROSS_BORDERS
        )
        return rate * self.priors[towns].sum() + LEAST_PRIORS[kind] * (_posting_rate(country) if kind == COUNTY else 1)

    def _shape(self, towns: np.ndarray) -> np.ndarray:
        shapes, shares = self.shapes[towns], self.populations[towns] / self.populations[towns].sum()
        apart = np.column_stack([wrap_degrees(shapes[:, 0] - shapes[0, 0]), shapes[:, 1] - shapes[0, 1]])
        centre = shares @ apart
        x, y = (apart - centre).T
        covariance = shares @ (np.column_stack([x * x, 0.95 * x * y, y * y]) + shapes[:, 2:])
        return np.array([wrap_degrees(shapes[0, 0] + centre[0]), shapes[0, 1] + centre[1], *covariance])

    def _node_around(self, towns: np.ndarray, finest_level: int, least_share: float) -> int:
        nodes = (
            self._commonest(self.town_ancestors[towns, at], towns, least_share) for at in range(finest_level, -1, -1)
        )
        return next((node for node in nodes if node >= 0), -1)

    def _commonest(self, values: np.ndarray, towns: np.ndarray, least_share: float) -> int:
        """The value that has this share of the towns' people, or -1."""
        distinct, which = np.unique(values, return_inverse=True)
        people = np.bincount(which, self.populations[towns])
        return int(distinct[people.argmax()]) if people.max() >= least_share * people.sum() else -1


def _posting_rate(country: str) -> float:
    return next((rate for rate, codes in POSTING_RATES.items() if country in codes.split()), OTHER_POSTING_RATE)


def _population(row: dict) -> float:
    """Where GeoNames has no figure, a town with many names is likely to be a large one."""
    guess = min(LEAST_POPULATION * (len(row["alternatenames"]) / 2) ** 2, MOST_GUESSED_POPULATION)
    guess *= row["countrycode"] != "US"  # There, such a town is not even in the census.
    return max(row["population"] or guess, LEAST_POPULATION)


def _grouped(labels: list) -> dict:
    groups = defaultdict(list)
    for index, label in enumerate(labels):
        groups[label].append(index)
    return {label: np.array(members) for label, members in sorted(groups.items())}
