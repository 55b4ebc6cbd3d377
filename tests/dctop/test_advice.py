"""A refusal that offers a flag works when its advice is followed."""

import ast
import re
import shlex
import shutil
from contextlib import nullcontext, suppress
from pathlib import Path

import pytest

import dctop
from deploy import inline
from tests.helpers import MINE, OPTIONS, RESERVES, RESERVES_FLAG
from tests.outside import ROOT
from tests.test_layout import PACKAGES
from tests.weather import BOX, collection, feature

pytestmark = pytest.mark.slow

QUICK = "--runtime=inline --max-rounds=2"
RUN, STUDY = f"run --no-fly {QUICK}", f"small --trials=1 --out=study {QUICK}"
BUILD = "scenario build --out=built --schedule"
ON_A_CLUSTER = "--address=127.0.0.1:1"
# What the refusal says, the command, and the same with the advice taken: + adds, and - removes.
CASES = [
    (
        "--columns origin=...,destination=...,departure=...",
        f"{BUILD}=odd.csv",
        "+--columns=origin=a,destination=b,departure=c",
    ),
    (
        "--columns origin=...,destination=...",
        f"{BUILD}=odd.json",
        "+--columns=origin=leg.a,destination=leg.b",
    ),
    (
        "--columns origin=",
        "fly finished --background=odd.csv",
        "+--columns=origin=a,destination=b,departure=c",
    ),
    ("--columns time=...", "scenario check options.csv --tracks=tracks.csv", "+--columns=time=k"),
    ("give --bound-for other", f"{BUILD}=day.csv --bound-for=BOS", "+--bound-for=ATL"),
    ("give --airlines", f"{RUN} tiny-2008 --strategies=DL=inflate", "+--airlines=free"),
    ("give --rtc-weight", f"{RUN} tiny-2008 --airlines=priced --rtc-weight=0", "+--rtc-weight=1"),
    (
        "give --delay-costs drawn",
        f"sweep tiny-2008 --trials=1 --out=study {QUICK} --airlines=free --delay-costs=DL=dl.csv",
        "+--delay-costs=drawn",
    ),
    (
        "leave out --departure-errors",
        f"advise tiny-2008 --trials=1 {QUICK} --departure-errors=recorded",
        "---departure-errors=recorded",
    ),
    (
        "leave out --departure-error",
        "fly carried --departure-errors=recorded --departure-error=5",
        "---departure-error=5",
    ),
    (
        "give --training above 0",
        "incentives tiny --trials=1 --out=study --runtime=inline --mechanism=declare "
        "--learning=1 --training=0",
        "+--training=1",
    ),
    ("or give --date", f"{BUILD}=clock.csv", "+--date=2001-06-29"),
    (
        "give a later --end",
        f"{BUILD}=day.csv --start=2001-06-29T12:00 --end=2001-06-29T11:00",
        "+--end=2001-06-29T18:00",
    ),
    ("--start, --end or --flights", f"{BUILD}=many.csv", "+--flights=2"),
    ("give it with --weather", f"{BUILD}=day.csv --cut=0.5", "+--weather=weather.json"),
    ("NASR data with --navdata", f"{BUILD}=day.csv --coded-routes=cdr.csv", "+--navdata=nasr"),
    ("NASR data with --navdata", "scenario check fixes.csv", "+--navdata=nasr"),
    ("NASR data with --navdata", "fly finished --background=fixes.csv", "+--navdata=nasr"),
    ("the parties' --boundaries", "scenario check abroad.csv", "+--boundaries=firs.json"),
    (
        "the centres' --boundaries",
        "scenario check abroad.csv --tracks=named.csv --background=also.csv",
        "+--boundaries=firs.json",
    ),
    ("as --mechanism module:Name", "replay voted", "+--mechanism=examples.own_mechanism:VOTE"),
    ("with --no-foregone", "transcript finished", "+--no-foregone"),
    ("replace it with --overwrite", f"{RUN} small --out=finished", "+--overwrite"),
    (
        "replace it with --overwrite",
        "scenario build --out=small --schedule=day.csv",
        "+--overwrite",
    ),
    ("as --capacity 12", f"{RUN} small --metric=overload", "+--capacity=12"),
    ("add --metric overload", f"{RUN} small --capacity=12", "+--metric=overload"),
    (
        "give them with --sectors",
        f"{RUN} options.csv --overload-weight=2",
        "+--sectors=sectors.json",
    ),
    (
        "give it --sectors and the metric encounters",
        f"{RUN} options.csv --concerns=ZID=sector.csv --kappa=0.001",
        "+--sectors=sectors.json +--metric=encounters",
    ),
    ("use --policy amend", f"{RUN} small --policy=guarded --concerns=drawn", "+--policy=amend"),
    ("give --concerns", f"{RUN} small --policy=amend --decoys=1", "+--concerns=drawn"),
    (
        "leave out --decoys",
        f"{RUN} options.csv --policy=amend --concerns=ZID=flight.csv --decoys=1",
        "---decoys=1",
    ),
    (
        "widen --reserve-range",
        f"{RUN} small {RESERVES_FLAG} --reserve-range=1,6 --kappa=0.1",
        "+--reserve-range=1,60",
    ),
    ("give its --address", "run small --no-fly --placement=ZAU=zau", f"+{ON_A_CLUSTER}"),
    (
        "leave out --workers",
        f"sweep small --trials=1 --out=study {ON_A_CLUSTER} --workers=2",
        "---workers=2",
    ),
    ("give --concerns drawn", f"sweep {STUDY} --concerns=ZID=flight.csv", "+--concerns=drawn"),
    (
        "give --concerns",
        f"privacy study {STUDY} --repeats=1 --defences=decoys=1",
        "+--concerns=drawn",
    ),
    (
        "list it in --defences",
        f"privacy study private.toml --trials=1 --repeats=1 --out=study {QUICK}",
        "-private.toml +small +--defences=budget=1",
    ),
    (
        "or leave out --fly",
        f"sweep options.csv --tracks=coarse.csv --trials=1 --out=study {QUICK} --fly",
        "---fly",
    ),
    (
        "two or more with --artccs",
        "incentives options.csv --artccs=ZID --trials=1 --training=0 --strategies=hide "
        f"--policies=paper --out=study {QUICK}",
        "+--artccs=ZID,ZTL",
    ),
    ("raise --every", "roll long.toml --every=1 --runtime=inline --no-fly", "+--every=2000"),
    (
        "the same --reserves",
        "resume stopped --runtime=inline --policy=mine:Doubling",
        f"+{RESERVES_FLAG}",
    ),
    (
        "as --policy module:Name",
        f"resume stopped --runtime=inline {RESERVES_FLAG}",
        "+--policy=mine:Doubling",
    ),
    (
        "leave out --search",
        f"resume stopped --runtime=inline {RESERVES_FLAG} --policy=mine:Doubling --search=paper",
        "---search=paper",
    ),
    ("leave out --quick", "experiment one.toml --runtime=inline --quick", "---quick"),
    ("leave out --concerns", "resume finished --concerns=drawn", "---concerns=drawn"),
]
# These are flags of Ray and of WSL, or are named as the problem and not as its fix.
NO_ADVICE = {"--resources", "--num-cpus", "--object-store-memory", "--install"}
NO_ADVICE |= {"--out", "--background", "--no-background"}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, small):
    home, day = tmp_path_factory.mktemp("advice"), "flight,origin,destination,departure\n"
    option = "flight,option,departure,origin,destination,route\n{},1,2001-06-29 12:30,{}\n"
    track = "flight,option,{},lat,lon{}\n"
    fca = 'name = "F"\nairport = "KATL"\nrate = 4\nstart = 2026-03-14T14:00:00Z\n'
    hours = {"start": "2001-06-29T12:00Z", "end": "2001-06-29T18:00Z"}
    europe = [[-5, 45], [15, 45], [15, 55], [-5, 55], [-5, 45]]
    files = {
        "options.csv": OPTIONS,
        "long.csv": OPTIONS.replace("03-14T14:10", "03-19T14:10"),
        "mine.py": MINE,
        "one.toml": 'scenario = "small"\nseeds = 1',
        "odd.csv": "a,b,c\nORD,ATL,2001-06-29T12:30Z\n",
        "odd.json": '{"rows": [{"leg": {"a": "ORD", "b": "ATL"}, "etd": "2001-06-29T12:30Z"}]}',
        "clock.csv": f"{day}A1,ORD,ATL,08:00\n",
        "day.csv": f"{day}A1,ORD,ATL,2001-06-29T12:30Z\n",
        "many.csv": day + "".join(f"A{n},ORD,ATL,2001-06-29T12:{n}Z\n" for n in range(10, 50)),
        "cdr.csv": "origin,destination,route\nORD,ATL,ORD FIXXY ATL\n",
        "nasr/FIX_BASE.csv": "FIX_ID,LAT_DECIMAL,LONG_DECIMAL\nFIXXY,38,-86\n",
        "fixes.csv": option.format("N1", "KORD,KATL,FIXXY"),
        "abroad.csv": option.format("N1", "EGLL,EDDF,DCT"),
        "also.csv": option.format("N2", "EDDF,EGLL,DCT"),
        "tracks.csv": track.format("k", "") + "AAL1,1,2026-03-14 14:30,39,-86\n",
        "coarse.csv": track.format("time", "")
        + "".join(f"AAL1,1,2026-03-14 14:{n}0,{41 - n},-86\n" for n in range(4)),
        "named.csv": track.format("time", ",artcc")
        + "".join(f"N1,1,2001-06-29 12:3{n},51,0.{n},EUR\n" for n in range(3)),
        "flight.csv": "flight,option,cost\nAAL1,1,5\n",
        "sector.csv": "sector,start,end,capacity,cost\nZID 1,14:00,15:00,0,5\n",
        "weather.json": collection(feature(BOX, hours)),
        "firs.json": collection(feature(europe, {"name": "EUR"})),
        "sectors.json": collection(feature(BOX, {"artcc": "ZID", "name": "1"})),
        "private.toml": 'options = "options.csv"\n[negotiation]\nprivacy_budget = 1\n',
        "long.toml": f'options = "long.csv"\n[[program.fcas]]\n{fca}end = 2026-03-19T18:00:00Z\n',
    }
    (home / "nasr").mkdir()
    for name, text in files.items():
        (home / name).write_text(text)
    shutil.copytree(small, home / "small")
    given = {"reserves": RESERVES, "runtime": "inline", "fly": False}
    dctop.run(small, out=home / "finished", **given)
    dctop.run(small, out=home / "voted", mechanism="examples.own_mechanism:VOTE", **given)
    dctop.run("tiny-2008", out=home / "carried", max_rounds=1, runtime="inline", fly=False)
    with pytest.MonkeyPatch.context() as patch, suppress(ZeroDivisionError):
        patch.chdir(home)
        dctop.run(small, out="stopped", policy="mine:Doubling", watch=lambda _: 1 / 0, **given)
    return home


@pytest.mark.parametrize(("advice", "command", "changes"), CASES, ids=[case[0] for case in CASES])
def test_advice_works(inputs, tmp_path, monkeypatch, cli, no_figures, advice, command, changes):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    monkeypatch.setattr("ctop_data.limits.MAX_FLIGHTS", 30)
    monkeypatch.setattr("dctop.runs.transcript_rows.MAX_FOREGONE", 1)
    monkeypatch.setattr("deploy.on_ray.started", lambda *_: nullcontext(inline.negotiate))
    monkeypatch.setattr(
        "dctop.studies.trials.in_order",
        lambda work, study, jobs, *_: nullcontext(work(study, job) for job in jobs),
    )
    refused = cli(*(words := shlex.split(command)))
    assert refused.status == 2 and advice in refused.err, refused.err
    for change in changes.split():
        words = [*words, change[1:]] if change[0] == "+" else [w for w in words if w != change[1:]]
    followed = cli(*words)
    assert followed.status in (0, 3), followed.err  # so few rounds may leave it unsettled


def test_every_flag_that_a_refusal_offers_has_a_case():
    offered = set()
    for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text())):
            is_fix = isinstance(node, ast.Assign) and "fix" in ast.unparse(node.targets).lower()
            if is_fix or isinstance(node, ast.Raise):
                offered |= {*re.findall(r"(?<![\w-])--[a-z][a-z-]+", ast.unparse(node))}
    followed = {flag for advice, *_ in CASES for flag in re.findall(r"--[a-z-]+", advice)}
    assert len(offered) > 15 and offered - followed - NO_ADVICE == set()


def test_a_background_is_not_offered_a_date_that_it_cannot_be_given(inputs, cli):
    refused = cli("fly", inputs / "finished", "--background", Path(inputs, "clock.csv"))
    assert "add a date column" in refused.err and "--date" not in refused.err
