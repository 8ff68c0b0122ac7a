"""What a report rests on: assumptions, rule and program versions, and the hashes of the input files."""

from collections import defaultdict
from datetime import date

from pipelines.reports.document import Paragraph, Section, Table
from pipelines.reports.scope import Scope
from transforms.rulebook import Rulebook
from transforms.rulebook.history import TEXTS
from warehouse.files import sha256

_FILES_ON_PAGE = 150
_PROCEDURES = tuple(dict.fromkeys(procedure for text in TEXTS for procedure in text.procedures))


def _assumptions(scope: Scope) -> Table:
    say, column = scope.say, scope.column
    kinds = {
        "warning": say("Warning", "Aviso"),
        "assumption": say("Assumption", "Supuesto"),
        "not_computed": say("Not computed", "No calculado"),
    }
    notes = scope.rows(
        """SELECT kind, message, doubts, list(DISTINCT day) AS days
           FROM (SELECT day, kind, message, doubts FROM notes
                 UNION SELECT day, 'warning', warning, NULL FROM ledger WHERE doubts IS NULL)
           WHERE message IS NOT NULL GROUP BY ALL ORDER BY kind DESC, message"""
    )
    return Table(
        say("Assumptions and warnings", "Supuestos y avisos"),
        [column("Kind", "Tipo", style="tight"), column("Statement", "Texto"), column("Days", "Días", style="days")],
        [
            (kinds[note["kind"]], say.sentence(note["message"], note["doubts"]), say.days(note["days"]))
            for note in notes
        ],
        say("None was recorded for these days.", "No consta ninguno para estos días."),
    )


def reproduction(scope: Scope) -> Section:
    say, files = scope.say, _input_files(scope)
    run = f"cuadre run {scope.days[0]} {scope.days[-1]} --offline"
    how = say(
        f"To reproduce the figures, load the files below into an empty warehouse with the same program version, "
        f"and run “{run}”. The warehouse keeps each file under its hash, in its raw folder.",
        f"Para reproducir las cifras, cargue los ficheros indicados en un almacén vacío con la misma versión del "
        f"programa y ejecute «{run}». El almacén conserva cada fichero bajo su huella, en la carpeta raw.",
    )
    return Section(
        say("Assumptions, rules and inputs", "Supuestos, normativa y datos de entrada"),
        [_assumptions(scope), _texts(scope), _versions(scope), _parameters(scope), Paragraph(how), files],
    )


def _nothing_computed(scope: Scope) -> str:
    return scope.say(
        "No data: none of these days was computed.", "Sin datos: no se ha calculado ninguno de estos días."
    )


def _texts(scope: Scope) -> Table:
    say, column = scope.say, scope.column
    rules = {day: scope.workspace.rules(day) for day in scope.computed}
    applied, pending = say("Applied", "Aplicada"), say("Not implemented", "No implementada")
    procedures: dict[tuple[str, str, date], list[str]] = defaultdict(list)
    for day, in_force in rules.items():
        implemented = [(procedure, text.boe_id) for procedure in _PROCEDURES for text in in_force.texts(procedure)]
        for procedure, boe_id in implemented:
            procedures[boe_id, applied, day].append(procedure)
        for procedure, boe_id in in_force.unimplemented:
            procedures[boe_id, pending, day].append(procedure)
        if not implemented:
            older = say("Procedures before SRS, or the nearest text held", "P.O. anteriores al SRS, o el más próximo")
            procedures[older, applied, day] = []
    days = defaultdict(list)
    for (boe_id, status, day), numbers in procedures.items():
        days[boe_id, ", ".join(numbers), status].append(day)
    return Table(
        say("Rule versions", "Versiones de la normativa"),
        [
            column("Resolution", "Resolución"),
            column("P.O.", "P.O."),
            column("Status", "Estado"),
            column("Days", "Días", style="days"),
        ],
        [(*text, say.days(held)) for text, held in sorted(days.items())],
        _nothing_computed(scope),
    )


def _versions(scope: Scope) -> Table:
    say, column = scope.say, scope.column
    days = defaultdict(list)
    for day in scope.computed:
        for stage in scope.manifests[day].stages.values():
            days[stage.program, stage.rules].append(day)
    return Table(
        say("Program versions", "Versiones del programa"),
        [
            column("Cuadre", "Cuadre", style="code"),
            column("Digest of the dates and constants", "Huella de fechas y constantes", style="code"),
            column("Days", "Días", style="days"),
        ],
        [(*version, say.days(held)) for version, held in days.items()],
        _nothing_computed(scope),
    )


def _parameters(scope: Scope) -> Table:
    say, column = scope.say, scope.column
    held = scope.workspace.draft(None).read("parameters").to_dicts()
    origins = {False: say("User", "Usuario"), True: say("Invented by the simulator", "Inventado por el simulador")}
    return Table(
        say("Parameters supplied", "Parámetros aportados"),
        [
            column("Name", "Nombre", style="code", of="name"),
            column("Party", "Sujeto", style="name", of=lambda row: row["party"] or say("All", "Todos")),
            column("From", "Desde", of="valid_from"),
            column("Value", "Valor", None, of="value"),
            column("Origin", "Origen", of=lambda row: origins[row["simulated"]]),
        ],
        [
            row
            for row in held
            # A corrected date matters even when it now falls after these days.
            if row["valid_from"] <= scope.days[-1] or Rulebook.is_date(row["name"])
            if scope.simulated or not row["simulated"]
            if scope.party is None or row["party"] in (None, scope.party)
        ],
        say("None: the rulebook's own values apply.", "Ninguno: se aplican los valores de la normativa."),
    )


def _input_files(scope: Scope) -> Table:
    """Those of the report's days, of the other days that their results read, and of the reference tables."""
    say, column = scope.say, scope.column
    reads = (stage.reads for manifest in scope.manifests.values() for stage in manifest.stages.values())
    read = {date.fromisoformat(name.partition("/")[0]) for found in reads for name, digest in found.items() if digest}
    partitions = [None, *sorted(read.union(scope.loaded))] if scope.loaded else []
    manifests = (scope.workspace.draft(day).manifest for day in partitions)
    hashes = sorted({digest for manifest in manifests for files in manifest.sources.values() for digest in files})
    files = sorted((scope.workspace.warehouse.raw.describe(digest).name, digest) for digest in hashes)
    whole = sha256("".join(f"{digest}\n" for digest in hashes).encode())
    return Table(
        say("Input files", "Ficheros de entrada"),
        [column("File", "Fichero", style="file"), column("SHA-256", "SHA-256", style="hash")],
        files,
        say("No data: no file is loaded for these days.", "Sin datos: no hay ficheros cargados para estos días."),
        say(
            f"SHA-256 of all the hashes, sorted, one per line: {whole}",
            f"SHA-256 de todas las huellas, ordenadas, una por línea: {whole}",
        ),
        _FILES_ON_PAGE,
    )
