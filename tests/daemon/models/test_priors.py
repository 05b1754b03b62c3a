from geolocd.models import priors
from geolocd.models.pruning import prune

from geoloc.models.prior import prior_of
from tests.support.model_topic import make_current, put


def test_a_prior_outlives_its_model_until_it_is_among_the_oldest(models, trained, monkeypatch):
    for model in trained:
        make_current(models, put(models, model))
    monkeypatch.setattr(priors, "KEPT_PRIORS", 2)
    prune(models, 1, 0)
    assert list(models.sync().listings) == [trained[2].id]
    found = [priors.read_prior(models, model.id) for model in trained]
    assert found == [None, *(prior_of(model).encode() for model in trained[1:])]
