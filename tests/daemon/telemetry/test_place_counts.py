import pytest
from geolocd.settings import load_settings
from geolocd.telemetry import metrics
from geolocd.telemetry.place_counts import PlaceCounts

import geoloc
from geoloc.records.writer import RecordWriter


def test_the_metrics_are_the_plain_sum_of_the_records_with_subdivisions_only_where_asked():
    model = geoloc.load("gazetteer")
    posts = [geoloc.Post(id="1", location=place) for place in ("Portland, Maine", "Bangor, ME", "Lyon, France", "")]
    counts = PlaceCounts(model.places.tree, ["us"])
    before = metrics.COUNTRY_TWEETS.series() | metrics.SUBDIVISION_TWEETS.series()
    countries_before = sum(metrics.COUNTRY_TWEETS.series().values())
    values = RecordWriter().encode(model.id, posts, model.estimate(posts), counts.add)
    after = metrics.COUNTRY_TWEETS.series() | metrics.SUBDIVISION_TWEETS.series()

    listed = [each for record in map(geoloc.Record.decode, values) for each in record.countries + record.subdivisions]
    for code in "US", "FR", "US-ME":
        expected = sum(each.probability for each in listed if each.code == code)
        assert after[code,] - before[code,] == pytest.approx(expected) and expected > 0.5
    assert sum(metrics.COUNTRY_TWEETS.series().values()) - countries_before == pytest.approx(4)
    assert after.keys() == before.keys() and not any(code.startswith("FR-") for (code,) in after)


@pytest.mark.parametrize("value", ["USA", "US,CA,MX,BR,AR,GB,FR,DE,ES,IT,JP"])
def test_the_chosen_countries_are_few_and_named_by_their_codes(value):
    with pytest.raises(geoloc.GeolocError, match="subdivisions_of"):
        load_settings(None, {"GEOLOC_METRICS__SUBDIVISIONS_OF": value})
