"""The operating procedures as the BOE publishes them. Source: Agencia Estatal Boletín Oficial del Estado."""

from warehouse.schema import BOOLEAN, DATE, INTEGER, TEXT, Column, Table

BOE_ID = Column("boe_id", TEXT, "The document, such as BOE-A-2024-11535.")
TITLE = Column("title", TEXT, "Its title.", nullable=True)
PUBLISHED_ON = Column("published_on", DATE, "When the BOE published it.")
PROCEDURE = Column("procedure", TEXT, "The operating procedure (P.O.), such as 14.4.")

TABLES = (
    Table(
        "boe_documents",
        "publication",
        "Resolutions held. Source: the Boletín Oficial del Estado.",
        (BOE_ID, TITLE, PUBLISHED_ON),
        key=("boe_id",),
        replace_by=("boe_id",),
    ),
    Table(
        "boe_procedures",
        "publication",
        "The procedures that each resolution approves or amends, from its title and its annexes.",
        (BOE_ID, PROCEDURE, TITLE),
        key=("boe_id", "procedure"),
        replace_by=("boe_id",),
    ),
    Table(
        "boe_sections",
        "publication",
        "Each resolution's text, split at its headings. Only the PDF has the formulas as text.",
        (
            BOE_ID,
            Column("form", TEXT, "What it was read from.", choices=("xml", "pdf")),
            Column("position", INTEGER, "Order within the document.", minimum=1),
            PROCEDURE.but(nullable=True, description="The procedure; empty in the resolution's own text."),
            Column("annex", TEXT, "The procedure's annex, if in one.", nullable=True),
            Column("section", TEXT, "The heading's number, such as 17.1 or Primero.", nullable=True),
            Column("heading", TEXT, "The heading's first line.", nullable=True),
            Column("text", TEXT, "The section, heading included."),
        ),
        key=("boe_id", "form", "position"),
        replace_by=("boe_id", "form"),
    ),
    Table(
        "boe_references",
        "publication",
        "Later documents that refer to a resolution.",
        (
            BOE_ID,
            Column("later_id", TEXT, "The later document."),
            Column("relation", TEXT, "What it does, in the BOE's words."),
            Column("amends", BOOLEAN, "Whether it modifies, corrects, repeals or leaves without effect."),
            Column("detail", TEXT, "The BOE's note.", nullable=True),
        ),
        key=("boe_id", "later_id", "relation", "detail"),
        replace_by=("boe_id",),
    ),
    Table(
        "boe_summaries",
        "publication",
        "What the CNMC published in the BOE's daily summaries.",
        (BOE_ID, TITLE, PUBLISHED_ON),
        key=("boe_id",),
        replace_by=("boe_id",),
    ),
)
