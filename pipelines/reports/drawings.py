"""The picture behind a finding: its ladder, its PTR and response, or else the check's values around it."""

from datetime import datetime, timedelta
from decimal import Decimal

from pipelines.reports.charts import Chart, Plot, power_over_time, round_ticks
from pipelines.reports.document import Paragraph
from pipelines.reports.scope import Row, Scope
from pipelines.stages import CHECKS
from transforms.afrr.settlement import PENALTIES
from transforms.evidence.wording import capitalised

_AROUND = timedelta(minutes=5)
_PERIODS_AROUND = 8
_LADDER_BEYOND_NEED = Decimal("1.4")


def fetch_ladders(scope: Scope, findings: list[Row]) -> None:
    """Once for all the findings to be drawn, since the marts are costly to plan."""
    if findings:
        days = ", ".join(sorted({f"'{finding['day']}'" for finding in findings}))
        periods = ", ".join(sorted({str(finding["period"] or 0) for finding in findings}))
        for model in ("stg_needs", "offer_curves", "market_outcomes"):
            scope.execute(f"CREATE TABLE drawn_{model} AS FROM {model} WHERE day IN ({days}) AND period IN ({periods})")


def drawing(scope: Scope, finding: Row) -> Chart | Paragraph:
    if finding["period"] is None:
        return Paragraph(scope.say("It concerns the whole day.", "Se refiere al día completo."), "note")
    response = _response(scope, finding) if finding["market"] in ("ptr", "afrr") else None
    return response or _ladder(scope, finding) or _around_the_period(scope, finding)


def _ladder(scope: Scope, finding: Row) -> Chart | None:
    # Under the hourly rules, secondary energy was priced on the tertiary ladder.
    say, market = scope.say, {"secondary": "tertiary"}.get(finding["market"], finding["market"])
    period = (market, finding["day"], finding["period"])
    where = "market = $1 AND day = $2 AND period = $3"
    needs = scope.rows(f"FROM drawn_stg_needs WHERE {where} ORDER BY need_mw DESC, direction", *period)
    direction = finding["direction"] or (needs[0]["direction"] if needs else "up")
    need = next((row["need_mw"] for row in needs if row["direction"] == direction), None)
    blocks = scope.rows(f"FROM drawn_offer_curves WHERE {where} AND direction = $4 ORDER BY step", *period, direction)
    if not blocks and market == "reserve":
        blocks = scope.rows(
            """SELECT NULL AS party, NULL AS provider, price, mw, sum(mw) OVER (ORDER BY step) AS cumulative_mw
               FROM reserve_curves WHERE day = $1 AND period = $2 AND direction = $3 ORDER BY step""",
            *period[1:],
            direction,
        )
    if not blocks:
        return None
    ours, theirs, volume = _outcome(scope, finding, direction)
    party = finding["party"] or scope.party
    own = [block for block in blocks if party is not None and party in (block["party"], block["provider"])]
    marked = [mw for mw in (need, volume, *(block["cumulative_mw"] for block in own[:1])) if mw]
    reach = max(marked) * _LADDER_BEYOND_NEED if marked else blocks[-1]["cumulative_mw"]
    shown = [block for block in blocks if block["cumulative_mw"] - block["mw"] < reach]
    unit = "€/MW" if market == "reserve" else "€/MWh"
    offered = say.number(blocks[-1]["cumulative_mw"], None)
    title = say("Ladder of offers", "Escalera de ofertas") + f" {say.direction(direction)}: {offered} MW"
    title += say(", of which the first are shown", ", de los que se muestran los primeros") * (len(shown) < len(blocks))
    plot = Plot(
        say,
        title,
        (say("MW, in merit order", "MW, por orden de mérito"), unit),
        (0, float(reach)),
        [(tick, say.number(tick, None)) for tick in round_ticks(0, float(reach)) if tick <= reach],
        [0, *(block["price"] for block in shown), *(price for price in (ours, theirs) if price is not None)],
    )
    for style, label, is_own in (("fill-2", say("Offers", "Ofertas"), False), ("fill-3", party or "", True)):
        chosen = (block for block in shown if (block in own) == is_own)
        boxes = [(b["cumulative_mw"] - b["mw"], min(b["cumulative_mw"], reach), 0, b["price"]) for b in chosen]
        plot.boxes(boxes, style, label)
    reference = say.reference(finding["check_name"] if _is_of_a_price(finding) else "reserve_price", as_limits=True)
    for draw, value, style, label, suffix in (
        (plot.mark, need, "line-need", say("Need", "Necesidad"), "MW"),
        (plot.mark, volume, "line-volume", say("REE's volume", "Volumen de REE"), "MW"),
        (plot.level, ours, "line-rules", f"{say('Price', 'Precio')} {reference}", unit),
        (plot.level, theirs, "line-ree", say("REE's price", "Precio de REE"), unit),
    ):
        if value is not None:
            draw(value, style, f"{label}: {say.measure(value, suffix)} {suffix}")
    return plot.chart


def _is_of_a_price(finding: Row) -> bool:
    return finding["check_name"] in CHECKS and CHECKS[finding["check_name"]].unit.startswith("€/")


def _outcome(scope: Scope, finding: Row, direction: str) -> tuple[Decimal | None, ...]:
    """The reference price, REE's price and REE's volume, where they belong on this finding's ladder."""
    name = {"tertiary": "tertiary_scheduled"}.get(finding["market"], finding["market"])
    key = (name, finding["day"], finding["period"], finding["period_minutes"], direction)
    rows = scope.rows(
        "FROM drawn_market_outcomes WHERE (market, day, period, period_minutes, direction) = (?,?,?,?,?)", *key
    )
    outcome, is_reserve = rows[0] if rows else {}, name == "reserve"
    volume = outcome.get("published_volume") if is_reserve else None
    if _is_of_a_price(finding):
        return finding["recomputed"], finding["published"], volume
    return outcome.get("price") if is_reserve else None, outcome.get("published_price"), volume


def _most_telling_provider(scope: Scope, finding: Row, end: datetime) -> tuple[str | None, str]:
    """For a finding on the whole system, whom to draw, and why."""
    rows = scope.rows(
        """SELECT provider, min(penalty) AS penalty FROM afrr_response
           LEFT JOIN (
               SELECT party AS provider, sum(amount_eur) AS penalty FROM ledger
               WHERE day = ? AND period = ? AND list_contains(?, code) GROUP BY party
           ) USING (provider)
           WHERE time > ? AND time <= ? GROUP BY provider
           ORDER BY min(penalty), sum(abs(output_mw - ptr_mw - expected_mw)) DESC, provider LIMIT 1""",
        *(finding["day"], finding["period"], [item.concept.code for item in PENALTIES], finding["start_utc"], end),
    )
    if not rows:
        return None, ""
    if rows[0]["penalty"]:
        return rows[0]["provider"], scope.say(", the most penalised", ", el más penalizado")
    return rows[0]["provider"], scope.say(", the furthest from what was expected", ", el más alejado de lo esperado")


def _response(scope: Scope, finding: Row) -> Chart | None:
    say, start = scope.say, finding["start_utc"]
    end = start + timedelta(minutes=finding["period_minutes"])
    window = start - _AROUND, end + _AROUND
    provider, why = finding["party"] or scope.party, ""
    if provider is None:
        provider, why = _most_telling_provider(scope, finding, end)
    cycles = scope.rows(
        """SELECT epoch(time) AS second, ptr.mw AS rules, sent.ptr_mw AS ree, sent.output_mw AS output,
                  settled.ptr_mw + settled.expected_mw AS expected
           FROM afrr_provider_cycles AS sent
           FULL JOIN ptr USING (day, time, provider)
           LEFT JOIN afrr_response AS settled USING (day, time, provider)
           WHERE provider = ? AND time > ? AND time <= ? ORDER BY time""",
        provider,
        *window,
    )
    if all(cycle["output"] is None for cycle in cycles):
        return None
    lines = {
        "output": say("Measured output", "Potencia medida"),
        "expected": say("PTR plus expected response", "PTR más respuesta esperada"),
        "rules": say("PTR by the rules", "PTR según la normativa"),
        "ree": say("REE's PTR", "PTR de REE"),
    }
    title = say(f"PTR and response of {provider}", f"PTR y respuesta de {provider}") + why
    values = [cycle[name] for cycle in cycles for name in lines if cycle[name] is not None]
    plot = power_over_time(say, title, window, _AROUND, values)
    for name, label in lines.items():
        plot.line([(cycle["second"], cycle[name]) for cycle in cycles], f"line-{name}", label)
    plot.band(start.timestamp(), end.timestamp(), say("The period", "El periodo"))
    return plot.chart


def _around_the_period(scope: Scope, finding: Row) -> Chart:
    say, key = scope.say, ("day", "check_name", "direction", "party", "item")
    same = " AND ".join(f"{name} IS NOT DISTINCT FROM ?" for name in key)
    rows = scope.rows(f"FROM comparisons WHERE {same} AND period IS NOT NULL", *(finding[name] for name in key))
    rows = [row for row in rows if abs(row["period"] - finding["period"]) <= _PERIODS_AROUND]
    by_period = {row["period"]: row for row in rows}
    periods = range(min(by_period), max(by_period) + 1)
    plot = Plot(
        say,
        say("The values around the period", "Los valores en torno al periodo")
        + say(" (no ladder or telemetry to draw)", " (sin escalera ni telemedida que dibujar)"),
        (say("Period", "Periodo"), say.check_unit(finding["check_name"]) or ""),
        (periods[0] - 0.5, periods[-1] + 0.5),
        [(period, str(period)) for period in periods],
        [row[name] for row in rows for name in ("recomputed", "published") if row[name] is not None],
    )
    reference = capitalised(say.reference(finding["check_name"]))
    for name, style, label in (("recomputed", "rules", reference), ("published", "ree", "REE")):
        steps = [(period + side, by_period.get(period, {}).get(name)) for period in periods for side in (-0.5, 0.5)]
        plot.line(steps, f"line-{style}", label)
    plot.band(finding["period"] - 0.5, finding["period"] + 0.5, say("The period", "El periodo"))
    return plot.chart
