"""Units, zones, providers and BRPs: four sets of codes, and what links them."""

from warehouse.schema import DATE, TEXT, THOUSANDTHS, Column, Table
from warehouse.tables.common import DAY, PROVIDER, SIMULATED, UNIT, VALID_FROM
from warehouse.tables.kinds import choice, figure, label

ZONE = Column("zone", TEXT, "Regulation zone (zona de regulación); empty for none.", nullable=True, aliases=("zona",))
BRP = Column("brp", TEXT, "Balance responsible party (sujeto de liquidación).", nullable=True, aliases=("sujeto",))
TECHNOLOGY = Column("technology", TEXT, "Production type, in the language of the list.", nullable=True)
CODE_KIND = choice("kind", "Which set the code is from.", "unit zone provider", "tipo")
CODE = Column("code", TEXT, "The code.", aliases=("código",))

TABLES = (
    Table(
        "programming_units",
        "publication",
        "Dated snapshots of REE's list of programming units. One that repeats the last is not stored.",
        (
            VALID_FROM.but(description="The day of the snapshot."),
            UNIT,
            Column("description", TEXT, "The unit's name.", nullable=True),
            Column("eic", TEXT, "Its EIC code.", nullable=True),
            TECHNOLOGY,
            Column("trade", TEXT, "Whether it sells or buys.", nullable=True),
            Column("unit_type", TEXT, "REE's type of unit.", nullable=True),
            ZONE,
            BRP.but(description="The API's BRP code, or the website's market party (sujeto del mercado)."),
            Column("max_mw", THOUSANDTHS, "Maximum power.", "MW", nullable=True),
            SIMULATED,
        ),
        key=("simulated", "valid_from", "unit"),
        replace_by=("valid_from", "simulated"),
        snapshots=True,
    ),
    Table(
        "party_map",
        "input",
        "A user's links between codes. They win over REE's list of units; an empty cell leaves that link as it is.",
        (
            CODE_KIND.but(
                description="Which set the code is from. A `brp` delegates its imbalance to the one in `brp`.",
                choices=(*CODE_KIND.choices, "brp"),
            ),
            CODE,
            VALID_FROM,
            ZONE.but(description="A unit's zone; `SZR` for none."),
            PROVIDER.but(nullable=True, description="A unit's or zone's provider, by its code in the I90."),
            BRP,
            choice(
                "role",
                "How a unit is settled. `purchase` is pumping, storage, auxiliary services or export; "
                "`generic` includes portfolio units; `balearic` is the link.",
                "sale demand purchase generic balearic",
                nullable=True,
            ),
            SIMULATED,
            figure("share", "Of a co-owned unit, with a row per owner: 0.6 means 60 %.", "cuota", minimum=0, maximum=1),
            label("co_owner", "The BRP of a row that has a share.", derived=True),
        ),
        key=("kind", "code", "simulated", "valid_from", "co_owner"),
        replace_by=("kind", "code", "simulated"),
    ),
    Table(
        "my_parties",
        "input",
        "Who you are: your own providers, BRPs, zones or units. Offers from them alone are never taken for the market.",
        (CODE, SIMULATED),
        key=("code", "simulated"),
        replace_by=("simulated",),
    ),
    Table(
        "unit_parties",
        "result",
        "For each unit in a day's data: its zone, provider and BRP that day.",
        (
            DAY,
            UNIT,
            ZONE,
            PROVIDER.but(nullable=True),
            BRP,
            TECHNOLOGY,
            choice("provider_basis", "How the provider is known.", "user same_code", nullable=True),
            Column("listed_on", DATE, "The snapshot used; a later day means that it stood in.", nullable=True),
        ),
        key=("day", "unit"),
    ),
    Table(
        "unmapped_codes",
        "result",
        "Codes in a day's data whose links are unknown. Supply them in party_map.",
        (DAY, CODE_KIND, CODE, Column("lacks", TEXT, "What is unknown about it.")),
        key=("day", "kind", "code", "lacks"),
    ),
)
