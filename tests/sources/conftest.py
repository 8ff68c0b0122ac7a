import pytest

from tests.sources.stand_in import TOKEN, StandIn


@pytest.fixture
def server(monkeypatch):
    with StandIn() as stand_in:
        monkeypatch.setenv("CUADRE_ESIOS_URL", stand_in.url)
        monkeypatch.setenv("ESIOS_API_KEY", TOKEN)
        yield stand_in
        stand_in.shutdown()
