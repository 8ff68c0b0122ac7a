"""Constants of the settlement."""

from transforms.rulebook.records import Constant

_RESTRICTIONS = "P.O. 14.4 §20 and §21"
_AVAILABILITY = "P.O. 14.4 §18.2"
_VOLTAGE = "P.O. 14.4 §29 of BOE-A-2025-13076"

CONSTANTS = (
    Constant("KRES", "0.15", "Coefficient of the penalty for missing backup offers", "P.O. 14.4 §17.3.1"),
    # Names are matched without case, and Ki is the master regulator's gain.
    Constant("KI_OFFERS", "1.5", "KI, coefficient of the penalty for missing energy offers", "P.O. 14.4 §17.3.2"),
    Constant("UNDELIVERED_UP", "0.2", "Coefficient for undelivered RR and tertiary energy up", "P.O. 14.4 §8.1"),
    Constant("SRAD_UNDELIVERED", "2", "Coefficient for undelivered demand response", "P.O. 14.4 §9.2"),
    Constant("SRAD_ON_MEAN", "1.15", "Multiplies last month's mean tertiary price", "P.O. 14.4 §9.1"),
    Constant("SRAD_FAILED_SHARE", "0.1", "Share of unavailable power up to which the low factor holds", _AVAILABILITY),
    Constant("SRAD_K_LOW", "1", "Factor of the penalty for unavailable power", _AVAILABILITY),
    Constant("SRAD_K_HIGH", "1.5", "The same, beyond that share", _AVAILABILITY),
    Constant("SRAD_REST_HOURS", "2", "Hours after an activation in which availability is not judged", _AVAILABILITY),
    Constant("DUAL_SHARE", "0.02", "Minority over majority FRR energy from which the price is dual", "P.O. 14.4 §14"),
    Constant("PRDVDATOS_STEP_MWH", "0.1", "Precision of the volumes in prdvdatos", "REE's file dictionary"),
    Constant("LIQUICOMUN_STEP_MWH", "0.001", "Precision of liquicomun's other energies", "REE's file dictionary"),
    Constant("DEMAND_RATE_STEP", "0.01", "Precision of prdemcad, in €/MWh", "REE's file dictionary"),
    Constant("BRP_RATE_STEP", "0.00001", "Precision of ccbrpbs3 and ccbrprad3, in €/MWh", "REE's file dictionary"),
    Constant("BRP_RATE_TOLERANCE", "0.001", "€/MWh within which they confirm the quarters' rates", "Cuadre's own"),
    Constant("PREMIUM", "1.15", "Raises the day-ahead price for a restriction without an offer", _RESTRICTIONS),
    Constant("DISCOUNT", "0.85", "Lowers it, likewise", _RESTRICTIONS),
    Constant("PHASE_1_UNDELIVERED", "0.2", "Coefficient for an undelivered restriction down", "P.O. 14.4 §20.7"),
    Constant("PQBIN", "1", "Price of failing the basic voltage service, in €/Mvarh", _VOLTAGE),
    Constant("PQO", "1", "Price of compulsory reactive energy, in €/Mvarh", _VOLTAGE),
    Constant("QO_UNDELIVERED", "1.2", "Coefficient for undelivered reactive energy", _VOLTAGE),
)
