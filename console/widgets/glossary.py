"""The jargon that gets a tooltip wherever it heads a column."""

TERMS = {
    "Basepoint": "The output that the last dispatch asks a unit to reach by the end of the interval.",
    "Output": "What telemetry last reported.",
    "HDL": "High dispatch limit: the most that a run may ask for, given ramp rate, derates and overrides.",
    "LDL": "Low dispatch limit: the least that a run may ask for, given ramp rate and overrides.",
    "Range": "The band is LDL to HDL, the bar is output, and the tick is the basepoint.",
    "LMP": "Locational marginal price: the cost of the last MW served at a bus.",
    "Energy": "The part of the LMP that is the same across an island: the price at its load-weighted reference.",
    "Congestion": "The part of the LMP that comes from binding transmission constraints.",
    "Losses": "The part of the LMP that pays for marginal losses. It is zero under the plain rules.",
    "Contingency": "The outage after which the limit must still hold.",
    "Shadow price": "What one more MW of room in this limit would save.",
    "Cap": "The highest shadow price: beyond it, the limit is violated instead.",
    "Regulation": "Capacity that AGC moves up and down between runs to match load.",
    "Reserves": "Spinning, non-synchronised and 30-minute reserve together.",
    "Demand curve": "What each MW of shortage costs: the most that the market will pay to avoid it.",
    "Minimum generation": "The hourly cost of running at the unit's minimum.",
    "Gap": "How far above the best possible commitment this one can be, at most.",
    "Run": "RTD dispatches every 5 minutes, RTC commits turbines every 15, and the base commitment the rest daily.",
}
