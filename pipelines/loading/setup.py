"""The mapping that a load reads its files with: the one held, changed by any that comes in the same load."""

from collections.abc import Iterable
from contextlib import nullcontext, suppress

import polars as pl

from pipelines.errors import BadInputError
from pipelines.loading import merge
from pipelines.loading.staging import Staging
from pipelines.readers.document import Document
from pipelines.readers.mapping import MAPPING, Mapping, Rule
from pipelines.readers.recognise import read_document
from pipelines.readers.user_files import table_named_by
from transforms.rulebook import Rulebook
from warehouse.store import Draft, Warehouse

_MY_PARTIES = "my_parties"


def is_setup(file_name: str) -> bool:
    table = table_named_by(file_name)
    return table is not None and table.name in (MAPPING, _MY_PARTIES, "party_map")


def mapping_with(
    warehouse: Warehouse, documents: Iterable[Document], rulebook: Rulebook, notices: list[str], *, strict: bool = False
) -> Mapping:
    """Unless `strict`, a bad document is passed over: the load reports it when its turn comes."""
    draft = warehouse.draft(None)
    held = _rules(draft)
    with Staging() as staging:
        for document in documents:
            with nullcontext() if strict else suppress(BadInputError):
                staging.add(document, document.place, read_document(document, rulebook))
        merge.apply(draft, staging.batches(None))
    rules = _rules(draft)
    if not set(held) <= set(rules):
        notices.append(
            f"{MAPPING} changed, but files loaded earlier stay as they were read. Unload and load them again"
        )
    mine = draft.read(_MY_PARTIES)
    # The demo's invented codes give way to real ones.
    codes = tuple(mine.filter(pl.col("simulated") == pl.col("simulated").min())["code"].unique().sort())
    return Mapping(rules, codes, _only_provider(draft, set(codes)))


def _rules(draft: Draft) -> tuple[Rule, ...]:
    return tuple(Rule(*row) for row in draft.read(MAPPING).select(pl.col(Rule._fields).cast(pl.String)).rows())


def _only_provider(draft: Draft, codes: set[str]) -> str | None:
    """`my_parties` does not say which of its codes are units, zones or BRPs, but the lists of those do."""
    if len(codes) > 1:
        links, units = draft.read("party_map"), draft.read("programming_units")
        providers = {*links["provider"], *links.filter(kind="provider")["code"]}
        others = {*links["code"], *links["zone"], *links["brp"], *units["unit"], *units["brp"]}
        codes -= others - providers
    return codes.pop() if len(codes) == 1 else None
