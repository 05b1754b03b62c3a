import pytest


@pytest.fixture(params=["at_least_once", "exactly_once"])
def delivery(request):
    return request.param
