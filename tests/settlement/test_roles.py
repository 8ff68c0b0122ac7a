import polars as pl

from transforms.settlement.roles import known_units
from warehouse.catalogue import TABLES


def test_a_unit_with_no_role_is_on_the_balearic_link_if_it_changes_that_programme():
    roles = {"kind": "unit", "code": ["LINK", "PLANT", "SOLD"], "role": [None, None, "sale"]}
    user_map = pl.concat([TABLES["party_map"].empty(), pl.DataFrame(roles)], how="diagonal_relaxed")
    changes = pl.DataFrame({"unit": ["LINK", "PLANT", "SOLD"], "service": ["balearic", "RR", "balearic"]})
    units = known_units(TABLES["unit_parties"].empty(), TABLES["programming_units"].empty(), user_map, changes)
    assert dict(units["unit", "role"].rows()) == {"LINK": "balearic", "PLANT": None, "SOLD": "sale"}
