import pytest

from pipelines import Cuadre
from tests.reports.small_market import DAY, HOURLY_DAY, NEXT_DAY, files


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    for name, content in files().items():
        (folder / name).write_text(content, "utf-8")
    cuadre = Cuadre(tmp_path_factory.mktemp("small_warehouse"))
    cuadre.load(folder)
    assert cuadre.run(DAY, NEXT_DAY, offline=True).problems == []
    assert cuadre.run(HOURLY_DAY, offline=True).problems == []
    return cuadre
