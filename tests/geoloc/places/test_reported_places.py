"""Whole answers to profiles that state a place, through the public library."""

import geoloc
from tools.named_places import misses, read_cases

# Model-labelled. WRONG shows that the check can fail.
WRONG = {"location": "Victoria, TX", "lon": 144.96, "lat": -37.81}
STATED = [
    {"location": "Paris, Tenn.", "lon": -88.33, "lat": 36.3},
    {"location": "London, Ontario", "lon": -81.23, "lat": 42.98},
    {"location": "Donetsk, Russia", "text": "good morning", "lon": 39.95, "lat": 48.34},
    {"location": "Córdoba, España", "text": "hola", "lang": "es", "lon": -4.77, "lat": 37.89},
    {"location": "Lincoln County, Nevada", "county": "US.NV.017"},
    {"location": "El Paso, TX", "country": "US"},
    {"location": "Liechtenstein", "country": "LI"},
    {"location": "48.2082,16.3738 Wien", "lon": 16.37, "lat": 48.21},
    {"location": "open 09.00-21.00", "vague": True},
    {"location": "Planet Earth", "vague": True},
]


def test_the_gazetteer_answers_with_the_place_that_is_stated():
    assert misses(geoloc.load("gazetteer"), [WRONG, *STATED]) == [WRONG["location"]]


def test_the_gazetteer_gets_the_reported_cases(real_data):
    cases = read_cases(real_data / "reported" / "places.jsonl")
    assert len(misses(geoloc.load("gazetteer"), cases)) <= 2
