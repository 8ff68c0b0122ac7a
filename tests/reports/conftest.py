import pytest

from pipelines import Cuadre
from tests.conftest import without_dagster
from tests.reports.small_market import DAY, HOURLY_DAY, NEXT_DAY, files


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    for name, content in files().items():
        (folder / name).write_text(content, "utf-8")
    cuadre = Cuadre(tmp_path_factory.mktemp("small_warehouse"))
    cuadre.load(folder)
    # The first test to ask for it may also ask for the demo, which leaves Dagster on.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pipelines.assets.instance.materialize", without_dagster)
        assert cuadre.run(DAY, NEXT_DAY, offline=True).problems == []
        assert cuadre.run(HOURLY_DAY, offline=True).problems == []
    return cuadre
