"""A stand-in for an EMS. It drives fixtures/example-grid through the API, with the standard library alone.

BASEPOINT_TOKEN=... python ems_client.py [--url URL] [--dispatches N]
"""

import argparse
import json
import math
import os
import sys
import time
from datetime import datetime, timedelta
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

PEAK_MW = {"Upland": 140.0, "Coast": 420.0}
WEATHER_MW = {"Ridge wind": 90.0, "Ford solar": 30.0}
SCAN_SECONDS = 10.0


class Market:
    def __init__(self, url: str, token: str) -> None:
        self.url, self.token = url.rstrip("/"), token

    def ask(self, route: str, body: dict[str, Any] | None = None) -> Any:
        """GET, or with a body POST. Every route is safe to ask again, so it waits out a busy or absent server."""
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        request = Request(f"{self.url}/api/v1/{route}", body and json.dumps(body).encode(), headers)
        for _ in range(10):
            try:
                with urlopen(request, timeout=30) as response:
                    return json.load(response)
            except HTTPError as error:
                if error.code not in (429, 502, 503):
                    sys.exit(f"{route}: {error.code} {error.read().decode()}")
                time.sleep(float(error.headers.get("Retry-After", 2)))
            except OSError:
                time.sleep(2)
        sys.exit(f"{self.url} does not answer")


def load_mw(zone: str, moment: datetime) -> float:
    """It peaks at 21:00 UTC, and falls to 60% of that."""
    return PEAK_MW[zone] * (0.8 + 0.2 * math.cos(2 * math.pi * (moment.timestamp() / 3600 - 21) / 24))


def forecasts(hour: datetime) -> dict[str, Any]:
    """Three days by the quarter hour, which is as far as tomorrow's day-ahead market looks."""
    middles = [hour + timedelta(minutes=15 * period + 7.5) for period in range(3 * 96)]
    return {
        "start": hour.isoformat(),
        "minutes": 15,
        "zones": [{"id": zone, "mw": [load_mw(zone, moment) for moment in middles]} for zone in PEAK_MW],
        "units": [{"id": unit, "mw": [mw] * len(middles)} for unit, mw in WEATHER_MW.items()],
    }


class Grid:
    """Units move evenly to their basepoints. A real EMS would measure all this."""

    def __init__(self, now: datetime) -> None:
        rest_mw = sum(load_mw(zone, now) for zone in PEAK_MW) - sum(WEATHER_MW.values())
        thermal_mw = {"Mill steam": 0.7 * rest_mw, "Port gas": 0.3 * rest_mw, "City turbine": 0.0}
        self.mw = WEATHER_MW | thermal_mw | {"City battery": 0.0}
        self.online = {unit: unit != "City turbine" for unit in self.mw}
        self.stored_mwh, self.now = 60.0, now

    def follow(self, basepoints: dict[str, Any], now: datetime) -> None:
        step, left = now - self.now, datetime.fromisoformat(basepoints["end"]) - self.now
        for unit in basepoints["units"]:
            self.mw[unit["id"]] += (unit["mw"] - self.mw[unit["id"]]) * (step / left if step < left else 1.0)
            self.online[unit["id"]] = unit["online"]
        self.stored_mwh -= self.mw["City battery"] * (step / timedelta(hours=1))
        self.now = now

    def scan(self, now: datetime) -> dict[str, Any]:
        more = {unit: {"available_mw": mw} for unit, mw in WEATHER_MW.items()}
        more["City battery"] = {"mwh": self.stored_mwh}
        return {
            "at": now.isoformat(),
            "units": [{"id": u, "mw": mw, "online": self.online[u]} | more.get(u, {}) for u, mw in self.mw.items()],
            "loads": [{"id": zone, "mw": load_mw(zone, now)} for zone in PEAK_MW],
        }


def drive(market: Market, dispatches: float) -> None:
    grid, basepoints, forecast_hour = None, None, None
    while dispatches > 0:
        # The market's clock is the wall's, except in a rehearsal.
        status = market.ask("status")
        now = datetime.fromisoformat(status["time"])
        grid = grid or Grid(now)
        if (hour := now.replace(minute=0, second=0, microsecond=0)) != forecast_hour:
            market.ask("forecasts", forecasts(forecast_hour := hour))
        if basepoints:
            grid.follow(basepoints, now)
        for unused in market.ask("telemetry", grid.scan(now))["unused"]:
            print("Not used:", unused, file=sys.stderr)
        if status["run"] != (basepoints and basepoints["run"]):
            basepoints, prices = market.ask("basepoints"), market.ask("prices")
            units = ", ".join(f"{unit['id']} {unit['mw']:.1f}" for unit in basepoints["units"])
            zones = ", ".join(f"{zone} ${price:.2f}" for zone, price in prices["zones"].items())
            print(f"{basepoints['start']}  {units} MW;  {zones}", flush=True)
            dispatches -= 1
        time.sleep(max(SCAN_SECONDS / status["speed"], 0.2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Drive the example grid through Basepoint's API.")
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    parser.add_argument("--dispatches", type=int, default=math.inf, help="stop after so many")
    options = parser.parse_args()
    token = os.environ.get("BASEPOINT_TOKEN") or sys.exit("Set BASEPOINT_TOKEN to one from `basepoint token issue`.")
    try:
        drive(Market(options.url, token), options.dispatches)
    except KeyboardInterrupt:
        sys.exit(130)
