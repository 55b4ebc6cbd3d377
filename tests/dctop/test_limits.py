"""A program past a limit is refused before the work that the limit is there to prevent."""

import numpy as np
import pytest

import dctop
from ctop_data.files.maps import weather
from tests.weather import BOX, collection, timed

BUILD = {"artccs": ["ZID"], "start": "13:00", "flights": 40, "options": 1}


def program(fcas, head=""):
    lines = (
        f"[[program.fcas]]\nline = [[-91, {37 + at / 100}], [-80, {37 + at / 100}]]\n"
        "start = 2026-03-14T14:00:00Z\nend = 2026-03-14T20:00:00Z\nrate = 40\n"
        for at in range(fcas)
    )
    return f'options = "options.csv"\n[program]\n{head}\n{"".join(lines)}'


def storms(count):
    return collection(*(timed(13, 15, np.add(BOX, at / 1e5)) for at in range(count)))


@pytest.fixture
def no_routing(monkeypatch):
    monkeypatch.setattr("ctop_data.flights.generation.OptionMaker.options", None)
    monkeypatch.setattr("ctop_data.loading.paths.expand", None)


@pytest.mark.slow
def test_no_more_weather_is_drawn_than_shows_that_there_is_too_much(here, monkeypatch, no_routing):
    (here / "wx.geojson").write_text(storms(5000))
    drawn, swept = [], weather._swept
    monkeypatch.setattr(weather, "_swept", lambda *given: drawn.append(1) or swept(*given))
    with pytest.raises(dctop.InputError, match=r"wx\.geojson: .* the limit of 1,000 FCAs"):
        dctop.build_scenario("out", weather="wx.geojson", **BUILD)
    assert len(drawn) == 1001


def test_a_program_and_its_weather_share_the_limit(here, monkeypatch, no_routing):
    monkeypatch.setattr("ctop_data.limits.MAX_FCAS", 10)
    (here / "wx.geojson").write_text(storms(6))
    (here / "p.toml").write_text(program(6))
    with pytest.raises(dctop.InputError, match=r"p\.toml: with the weather, .* limit of 10 FCAs"):
        dctop.build_scenario("out", weather="wx.geojson", program="p.toml", **BUILD)


def test_too_many_flights_are_refused_before_any_is_routed(here, monkeypatch, no_routing):
    monkeypatch.setattr("ctop_data.limits.MAX_PROGRAM_FLIGHTS", 2)
    (here / "p.toml").write_text(program(1))
    with pytest.raises(dctop.InputError, match="a program's limit of 2 flights"):
        dctop.load_scenario("p.toml")
    with pytest.raises(dctop.InputError, match="a program's limit of 2 flights"):
        dctop.build_scenario("out", program="p.toml", **BUILD)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("limits.MAX_ENTRIES", 20, "enter FCAs more than the limit of 20 times"),
        ("limits.MAX_CHOICES", 20, "limit of 20 ways to delay"),
        ("machine.bytes_left", lambda: 10**5, "need more than the 0.0 GB left; set max_extra_min"),
    ],
)
def test_too_many_entries_and_delays_are_refused(here, monkeypatch, name, value, message):
    (here / "p.toml").write_text(program(30))
    monkeypatch.setattr(f"ctop_data.{name}", value)
    with pytest.raises(dctop.InputError, match=rf"p\.toml: .*{message}"):
        dctop.load_scenario("p.toml")
