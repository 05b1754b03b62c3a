import json
from pathlib import Path

import pytest
from geolocd.models import choosing
from geolocd.models.catalog import Catalog
from geolocd.models.topic import FORMAT_VERSION, PIN_KEY, Listing, Rank, encode, split
from hypothesis import given
from hypothesis import strategies as st

from geoloc.errors import InputError

SAMPLES = Path(__file__).parent / "samples"


def sample_records(version):
    lines = (SAMPLES / f"topic-v{version}.jsonl").read_text().splitlines()
    return [(each["key"], each["value"] and each["value"].encode()) for each in map(json.loads, lines)]


def folded(records):
    catalog = Catalog()
    for offset, (key, value) in enumerate(records):
        catalog.apply(key, value, offset, 0)
    return catalog


def listing(model_id, kind="scheduled", end_ms=0, tweets=1):
    blob, _ = split(model_id.encode())
    facts = {"algorithm": "gmm-one", "published_ms": 0, "training_span": (end_ms - 1, end_ms)}
    return Listing(model_id=model_id, blob=blob, kind=kind, tweets=tweets, **facts)


def promoted(*listings):
    promotions = [choosing.promotion_on_schedule(each, None) for each in listings]
    return [(promotion.key, encode(promotion)) for promotion in promotions]


def test_the_sample_of_format_1_is_read():
    catalog = folded(records := sample_records(1))
    statuses = {each.model_id: catalog.status(each) for each in catalog.in_order()}
    assert statuses == {"first": "pinned", "second": "behind pin", "poisoned": "refused", "offline": "unused"}
    assert catalog.salt == "0123456789abcdef"
    assert catalog.current.rank == Rank(True, 1_704_240_000_000, 0)
    assert len(catalog.current.reference_spans) == 2
    assert catalog.listings["first"].scores == {"tweets": 2000, "mcae_km": 1800.5}
    assert catalog.listings["poisoned"].comparison.clearly_worse
    assert b"".join(records[offset][1] for offset in catalog.offsets(catalog.pin.blob)) == b"the file of first"


def test_records_are_written_as_in_the_newest_sample():
    """If this fails, the format has changed. Fields and keys may be added; anything else needs a new version."""
    catalog = folded(records := sample_records(FORMAT_VERSION))
    for each in (*catalog.listings.values(), *catalog.promotions.values()):
        assert json.loads(dict(records)[each.key]).items() <= json.loads(encode(each)).items()
    assert ({PIN_KEY: encode(catalog.pin)} | split(b"the file of first", 12)[1]).items() <= dict(records).items()

    catalog = folded(additions := sample_records(f"{FORMAT_VERSION}-additions"))
    written = catalog.listings["second"], catalog.current, catalog.history, catalog.progress
    assert list(map(encode, written)) == [value for _, value in additions]


@given(st.permutations([("early", 9, 100), ("early", 9, 200), ("scheduled", 1, 5), ("scheduled", 2, 1)]))
def test_the_newest_window_is_current_in_whatever_order_promotions_arrive(order):
    catalog = folded(promoted(*(listing("-".join(map(str, each)), *each) for each in order)))
    assert [each.model_id for each in catalog.choices] == [
        "scheduled-2-1",
        "scheduled-1-5",
        "early-9-200",
        "early-9-100",
    ]


def test_rival_models_of_one_window_are_settled_alike_in_either_order():
    rivals = listing("a", end_ms=5), listing("b", end_ms=5)
    assert folded(promoted(*rivals)).current == folded(promoted(*reversed(rivals))).current


def test_an_operators_promotion_holds_until_the_next_window():
    records = promoted(old := listing("old", end_ms=1), new := listing("new", end_ms=2))
    back = choosing.promotion_by_operator(old, folded(records).current)
    records += [(back.key, encode(back)), *promoted(new)]
    assert folded(records).current.model_id == "old"
    assert folded(records + promoted(listing("next", end_ms=3))).current.model_id == "next"


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        (f"v{FORMAT_VERSION + 1}/pin/all", b"{}", "Upgrade geolocd"),
        (PIN_KEY, b'{"model_id": 5}', "damaged pin record"),
        ("v1/promotion/1.9.0/x", b"\xff", "damaged promotion record"),
        ("", b"someone else's", "a topic of its own"),
    ],
)
def test_a_record_that_is_not_understood_changes_nothing_and_is_reported_once(key, value, advice, caplog):
    records = sample_records(1)
    assert folded([*records, (key, value), (key, value)]).choices == folded(records).choices
    assert caplog.text.count(advice) == 1


def test_a_model_is_found_by_a_start_or_an_end_that_only_it_has():
    catalog = folded(sample_records(1))
    assert [choosing.find(catalog, name).model_id for name in ("first", "sec", "line")] == [
        "first",
        "second",
        "offline",
    ]
    for name, problem in ("d", "2 models match"), ("third", "No model"):
        with pytest.raises(InputError, match=problem):
            choosing.find(catalog, name)
