"""Three days small enough for the tests to state every figure."""

from tests.samples import NEEDS, OFFERS, indicator

DAY, NEXT_DAY, HOURLY_DAY = "2026-06-27", "2026-06-28", "2021-03-28"
ODD_NAME = "=1+1<script>alert(1)</script>&{{7*7}}"

_INDICATORS = {
    (DAY, 15): {2130: [6, 4], 632: [100, 50]},
    (NEXT_DAY, 15): {
        **{2184: [100, 0, 50], 2186: [40, 0], 1892: [120, 0], 2190: [20, 0], 2207: [10, 0], 680: [4, 0]},
        **{763: [70, 71], 686: [60, 61], 687: [90, 91], 600: [55, 56]},
    },
    # Sums of four quarter-hours, as e·sios gives them when asked for hours.
    (NEXT_DAY, 60): {10389: [400] * 24},
    (HOURLY_DAY, 60): {630: [600, 700], 632: [600, 650], 634: [10, 20]},
}


def files():
    return {
        "reserve_offers.csv": f"""{OFFERS}{DAY},1,up,A,1,60,2,false
{DAY},1,up,B,1,30,3,false
{DAY},1,up,B,2,20,9,false
{DAY},1,up,{ODD_NAME},1,40,5,false
{DAY},2,up,A,1,50,4,false
""",
        "reserve_requirements.csv": f"{NEEDS}{DAY},1,up,100\n{DAY},2,up,80\n",
        "qualified_reserve.csv": """provider,direction,technology,valid_from,mw
A,up,Hydro,2026-01-01,80
A,up,Hydro,2026-06-01,120
A,down,Hydro,2026-01-01,30
A,down,Hydro,2026-07-01,999
""",
        "tertiary_offers.csv": f"""day,period,direction,unit,block,mw,price
{DAY},1,down,U1,1,20,30
{DAY},1,down,U2,1,30,50
{DAY},1,down,U3,1,10,10
{NEXT_DAY},1,up,U1,1,110,50
""",
        "tertiary_needs.csv": f"day,period,minute,direction,mw\n{DAY},1,0,down,40\n",
        # The unit B shares a provider's code, but belongs to A.
        "units_2026-06-01.csv": """UP Code;Production Type;Trade;Regulation Zone;BRP Code;Maximum Power Capacity
U1;Hydro;Sale;A;BIG;200
U2;Wind;Sale;A;BIG;100
B;Solar;Sale;A;BIG;50
U3;Wind;Sale;SZR;SMALL;60
U4;Solar;Sale;SZR;TINY;12
""",
        "afrr_system_cycles.csv": f"""time,target_mw,picasso_correction_mw
{DAY}T00:00:04+02:00,30,1
{DAY}T00:15:00+02:00,50,
{DAY}T00:15:04+02:00,-20,
""",
        "platform_outages.csv": f"day,platform,hours\n{NEXT_DAY},MARI,1.5\n",
        **{
            f"{number}_{day}.json": indicator(number, day, values, minutes)
            for (day, minutes), series in _INDICATORS.items()
            for number, values in series.items()
        },
    }
