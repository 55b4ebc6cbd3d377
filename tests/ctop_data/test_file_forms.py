"""A table as people really save it gives the same scenario as a clean one, or a clear error."""

import csv
import gzip
import io
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dctop
from ctop_data import limits
from ctop_data.errors import Findings, InputError
from ctop_data.files.flights.option_table import read_options
from ctop_data.files.tables.sheets import to_csv
from tests.helpers import OPTIONS

TEXT = OPTIONS.replace("UAL3", "Zoë 3")
ROWS = list(csv.reader(io.StringIO(TEXT)))


def joined(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue()


def dated(pattern):
    def spell(match):
        return datetime.fromisoformat(match[0]).strftime(pattern)

    return joined([[re.sub(r"^2026\S+", spell, cell) for cell in row] for row in ROWS])


def workbook():
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for row in [["My options"], [], ROWS[0]]:
        book.active.append(row)
    for name, option, departure, rtc, *route, altitude, speed in ROWS[1:]:
        when = datetime.fromisoformat(departure[:-1])
        book.active.append([name, int(option), when, float(rtc), *route, int(altitude), int(speed)])
    book.save(packed)
    return packed.getvalue()


def zipped():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("table.csv", TEXT)
    return packed.getvalue()


FORMS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 with no mark": TEXT.encode("utf-16-be"),
    "windows-1252": TEXT.encode("cp1252"),
    "semicolons and decimal commas": joined(ROWS, ";").replace(".", ","),
    "tabs": joined(ROWS, "\t"),
    "windows line ends": TEXT.replace("\n", "\r\n"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "capital headers": joined([[cell.upper() for cell in ROWS[0]], *ROWS[1:]]),
    "small identifiers": re.sub(r"\b[A-Z]{3,4}\d?\b", lambda match: match[0].lower(), TEXT),
    "stray spaces": TEXT.replace(",", " , "),
    "extra column": joined([[*row, "remark"] for row in ROWS]),
    "reordered columns": joined([row[::-1] for row in ROWS]),
    "empty rows": TEXT.replace("\n", "\n\n,,,,,,,,\n"),
    "a title": f"Options for Saturday, version 2\n\n{TEXT}",
    "padded with nul": TEXT.replace("AAL1,", "AAL1\0,"),
    "xlsx": workbook(),
    "gz": gzip.compress(TEXT.encode()),
    "zip": zipped(),
    "flight levels": re.sub(r"(3\d)000", r"FL\g<1>0", TEXT),
    "ctop names": TEXT.replace("rtc_min", "RTC").replace("flight", "ACID"),
    "dots in routes": re.sub(r"(?<=[A-Z]) (?=[A-Z])", "..", TEXT),
    **{
        pattern: dated(pattern)
        for pattern in (
            *("%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M"),
            *("%d %b %Y %H:%M", "%B %d, %Y %H:%M", "%Y%m%dT%H%M%SZ", "%Y-%m-%dT%H:%M:%S+00:00"),
        )
    },
}


def loaded(folder, content, name="form.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return dctop.load_scenario(folder / name)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_the_form_gives_the_clean_files_scenario(tmp_path, form):
    assert loaded(tmp_path, FORMS[form]).digest == loaded(tmp_path, TEXT, "clean.csv").digest


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2026-03-14T14:05:00Z", "03/04/2026 14:05", r"row 4, column departure.*ambiguous.*write"),
        ("BVT IIU", "BVTT IIU", r"row 3, column route.*'BVTT'.*did you mean BVT"),
        ("AAL1,2", "AAL1,1", r"row 3.*option 1 in row 2 too; renumber"),
        ("BVT IIU", "-86.9/40.5 IIU", r"row 3.*swapped; swap them"),
        (",4.5,", ",four,", r"row 3, column rtc_min.*not a finite number"),
        (",4.5,", ",4,5,", r"row 3.*more cells than the header"),
        ("33000", "330000", r"row 3, column altitude_ft.*FL350"),
        ("departure", "depature", r"row 1.*no column departure.*rename 'depature'"),
        ("BVT IIU", "39.5/87.2 IIU", r"row 3.*detour.*check its signs"),
        ("2026-03-14T14:20", "2025-03-14T14:20", r"row 5.*limit of 7 days"),
        ("2026-03-14T14:20", "2026-04-14T14:20", r"row 5.*limit of 7 days"),
    ],
)
def test_a_fault_is_named_with_file_row_and_fix(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"form\.csv, {message}"):
        loaded(tmp_path, TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_FILE_BYTES", TEXT),
        ("MAX_UNPACKED_BYTES", FORMS["gz"]),
        ("MAX_UNPACKED_BYTES", FORMS["xlsx"]),
        ("MAX_FLIGHTS", TEXT),
        ("MAX_OPTIONS_PER_FLIGHT", TEXT),
        ("MAX_SAMPLES", TEXT),
    ],
    ids=range(6),
)
def test_input_past_a_limit_is_refused(tmp_path, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="more than the limit"):
        loaded(tmp_path, content)


def test_ctop_times_hold_an_option_or_rule_it_out(tmp_path):
    extra = ["TVST,TVET,RMNT", "14:30,,", ",13:00,", ",,45", ",,", ",,", ",,"]
    rows = [f"{row},{more}" for row, more in zip(TEXT.splitlines(), extra, strict=True)]
    (tmp_path / "options.csv").write_text("\n".join(rows))
    manifest = 'options = "options.csv"\ndecision_time = 2026-03-14T13:30:00Z'
    scenario = loaded(tmp_path, manifest, "scenario.toml")
    assert scenario.options.number.tolist() == [1, 1, 2, 1, 2]
    assert scenario.options.rtc_min.tolist() == [30, 10, 15, 0, 6.25]
    assert any("left out row 3" in note for note in scenario.notes)


def test_text_never_runs_as_a_formula_and_is_read_back(tmp_path):
    assert to_csv([["=1+1", "@a", "-x", -1.5, "ok"]]) == b"'=1+1,'@a,'-x,-1.5,ok\n"
    rows = [[cell.replace("AAL1", "=CMD(1)") for cell in row] for row in ROWS]
    assert loaded(tmp_path, to_csv(rows)).flights[0] == "=CMD(1)"


@settings(max_examples=400)
@given(
    form=st.sampled_from(["tabs", "utf-16", "xlsx", "gz", "zip", "a title", "%d %b %Y %H:%M"]),
    place=st.integers(0, 6000),
    cut=st.integers(0, 30),
    patch=st.one_of(st.binary(max_size=6), st.text('",;\n\t-:./09eZ', max_size=8).map(str.encode)),
)
@pytest.mark.slow
def test_any_damage_gives_options_or_a_clear_error(tmp_path_factory, form, place, cut, patch):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    place %= len(data)
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(data[:place] + patch + data[place + cut :])
    findings, options = Findings(), []
    with findings.collecting():
        options = read_options(path, None, findings)
    assert options or findings.faults
    assert all(fault.file == path and fault.mend for fault in findings.faults)


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("DNV TTH BWG", "BWG TTH DNV", "the route in row 2 is far longer than direct"),
        ("33000,440", "440", "row 3 has too few cells"),
        ("KATL,KORD BVT IIU VXV KATL", "KCLT,BVT IIU VXV", "row 3 has other airports"),
        ("14:20", "02:20", "row 5 leaves over 6 hours"),
        ("AAL1,2", "AAL 1,2", "row 3 begins a flight that has no option 1"),
    ],
)
def test_a_likely_slip_gets_a_note(tmp_path, old, new, note):
    assert loaded(tmp_path, TEXT, "clean.csv").notes == ()
    told, *defaults = loaded(tmp_path, TEXT.replace(old, new)).notes
    assert note in told and len(defaults) == ("too few cells" in note)
