import shutil
from datetime import date

import pytest

from pipelines import Cuadre
from pipelines.simulator import simulate_day
from tests.disputes.samples import DAY
from tests.samples import NEEDS, OFFERS

# In periods 1 to 4, A gets 60 MW and B 40 MW at 12.50 €/MW; C is too dear. Period 5 has no requirement.
LADDER = ("A,1,60,10,false", "B,1,80,12.5,false", "C,1,50,30,false")


@pytest.fixture(scope="session")
def _auctioned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("auctioned")
    offers = "".join(f"{DAY},{period},up,{block}\n" for period in range(1, 6) for block in LADDER)
    (folder / "reserve_offers.csv").write_text(f"{OFFERS}{offers}{DAY},6,up,C,1,100,3,false\n")
    needs = "".join(f"{DAY},{period},up,100\n" for period in (1, 2, 3, 4, 6))
    (folder / "reserve_requirements.csv").write_text(NEEDS + needs)
    cuadre = Cuadre(folder / "warehouse")
    cuadre.load(*folder.glob("*.csv"))
    cuadre.run(DAY, offline=True)
    return folder / "warehouse"


@pytest.fixture
def settled(cuadre, _auctioned):
    """A terminal on a day whose reserve has been run."""
    shutil.copytree(_auctioned, cuadre.home)
    return cuadre


@pytest.fixture(scope="session")
def _simulated(tmp_path_factory):
    folder, simulated = tmp_path_factory.mktemp("long_day"), simulate_day(date(2025, 10, 26))
    simulated.write(folder / "files", "csv")
    cuadre = Cuadre(folder / "warehouse")
    cuadre.load(folder / "files")
    cuadre.run(simulated.day, offline=True)
    return folder / "warehouse", simulated


@pytest.fixture
def long_day(cuadre, _simulated):
    """A terminal on the 25-hour day, run from the publications of `simulated`."""
    home, cuadre.simulated = _simulated
    shutil.copytree(home, cuadre.home)
    return cuadre
