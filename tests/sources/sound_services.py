"""Fills the stand-in with what a sound e·sios and BOE would hold at NOW, with marks that must never get out."""

from datetime import date, datetime

from tests import samples
from tests.samples import MADRID, indicator, zipped

NOW = datetime(2026, 7, 28, 15, 0, tzinfo=MADRID)
TODAY, YESTERDAY = date(2026, 7, 28), date(2026, 7, 27)
# The newest day of each that is out at NOW. For the archives, some days are allowed beyond the due date.
DAYS = {600: date(2026, 7, 29), 632: TODAY, 2130: TODAY, 680: YESTERDAY, 763: YESTERDAY, 675: YESTERDAY}
FILES = {111: TODAY, 234: date(2026, 7, 25), 107: date(2026, 7, 24), 203: date(2026, 7, 24), 34: date(2026, 4, 27)}
FILES |= {2: date(2026, 7, 1), 4: date(2026, 2, 1), 8: date(2026, 6, 1)}
MAGNITUDES = {600: "Precio €/MWh", 632: "Potencia", 2130: "Precio €/MW", 680: "Energía", 763: "Precio", 675: "Energía"}
BEFORE_SRS, LONG_DAY = date(2024, 11, 19), date(2025, 10, 26)
RESOLUTION = "BOE-A-2024-11535"
PARTY, AMOUNT = "ZORRO7", 73519
PAIRS = ("resecqh", "prrseqh", "ensecqh", "prsecqh", "enterqh", "prterqh")
FAMILIES = [pair + way for pair in PAIRS for way in ("su", "ba")]
FAMILIES += ["imresecqh", "imsecxqh", "imincbal", "prdvsuqh", "prdvbaqh"]
SHEETS = (2, 3, 5, 6, 7, 8, 9, 10, 11, 13, 15, 28, 36, 37, 38)
TEXT = ["ANEXO", "P.O. 7.2 Regulación secundaria", "1. Objeto.", "Uno."]
STAMP = '<VersionMensaje v="1"/>'
ENERGIES = ("EnAcSuTo", "EnAcBaTo", "PreSubPo", "PreBajPo")


def message(root, head, fields, stamp=STAMP):
    points = {1: "".join(f'<{field} v="{AMOUNT}"/>' for field in fields)}
    text = samples.time_series(root, "2026-07-23T22:00Z", "2026-07-24T22:00Z", [(head, points)])
    return text.replace("<SeriesTemporales>", f"{stamp}<SeriesTemporales>", 1).encode()


def afrr_results(fields=ENERGIES, stamp=STAMP):
    return message("Cierre", f'<BSP v="{PARTY}"/>', fields, stamp)


def units(technology="Nuclear"):
    return f'{{"ProgrammingUnits": [{{"UP Code": "{PARTY}", "Production Type": "{technology}"}}]}}'.encode()


def restrictions(code="UPOTROR", header="Tipo Oferta", value=AMOUNT, day=FILES[34]):
    return f";;;;MWh\n;;;;{day}\nRedespacho;Sentido;Unidad de Programación;{header};1\n{code};Subir;{PARTY};1;{value}\n"


def book(changed=()):
    """A sheet of None is left out."""
    index = "Fecha del Informe;;Fecha de publicación\n27/04/2026;;26/07/2026\nI90DIA08;Tiempo Real;\n"
    sheets = {0: index, **dict.fromkeys(SHEETS, "Sentido;Unidad de Programación\n"), 8: restrictions(), **dict(changed)}
    return zipped({f"I90DIA{number:02}_20260427.csv": text for number, text in sheets.items() if text})


def liquicomun(name, month, families=(), label=None):
    rows = {family: [f"{month:%d/%m/%Y};1;1;{AMOUNT};"] for family in families[:1]} | dict.fromkeys(families[1:], ())
    if label:
        rows["prdvdatos"] = [f"{month:%d/%m/%Y};1;1;1;2;3;4;5;6;7;8;{label};;;{AMOUNT};"]
    return zipped(
        {
            f"{name}_{family}_{month:%Y%m%d}_{month:%Y%m%d}": samples.settlement_file(family, rows[family])
            for family in rows
        }
    )


def resolution(later=(("BOE-A-2024-20995", 270, ""),)):
    text = samples.resolution(RESOLUTION, "Resolución", "20240606", later, TEXT)
    return text.replace("</metadatos>", "<url_pdf>/boe/dias/texto.pdf</url_pdf></metadatos>")


def summary(department=9534):
    return (
        "<response><data><sumario><metadatos><fecha_publicacion>20240606</fecha_publicacion></metadatos>"
        f'<departamento codigo="{department}"><item><identificador>{RESOLUTION}</identificador><titulo>Resolución'
        "</titulo></item></departamento></sumario></data></response>"
    )


def fill(server):
    for number, day in DAYS.items():
        server.publish(day, indicator(number, day, [AMOUNT] * 96))
        server.descriptions[number] = {"magnitud": [{"name": MAGNITUDES[number]}], "values_updated_at": str(NOW)}
    server.publish(BEFORE_SRS, indicator(680, BEFORE_SRS, [1] * 24, minutes=60))
    server.publish(LONG_DAY, indicator(600, LONG_DAY, [1] * 100, area=3))
    archives = {
        111: units(),
        234: samples.curves(FILES[234], [(1, "Subir", 2, AMOUNT)]),
        107: message("P48Cierre", f'<UPEntrada v="{PARTY}"/><UnidadMedida v="MWH"/>', ["Ctd"]),
        203: afrr_results(),
        34: book(),
        2: liquicomun("A1", FILES[2], FAMILIES[:1]),
        4: liquicomun("A3", FILES[4], FAMILIES[:1]),
        8: liquicomun("C2", FILES[8], FAMILIES, "Dual"),
    }
    server.archives |= {(number, FILES[number]): content for number, content in archives.items()}
    pdf = samples.pdf(
        ["Núm. 137 Jueves 6 de junio de 2024 Pág. 1", f"cve: {RESOLUTION}", "P.O. 7.2 Regulación", "Uno."]
    )
    server.boe |= {RESOLUTION: resolution(), "texto.pdf": pdf, "20240606": summary()}
