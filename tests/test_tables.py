"""Tables as test machines and spreadsheets save them."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gputorsion as gt
from gputorsion.files.tables import Wanted, read_columns
from gputorsion.model.units import Dimension
from tests.support import PLAIN, assert_near, contents

CLEAN = "Time [s],Torque [kN·m]\n0,0.5\n1,-4.25\n2,12\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "title and metadata": "Rig 4, test 17\nDate,2026-01-05\nSpeed,120\nMax torque [Nm],12000\n\n" + CLEAN,
    "unit row": CLEAN.replace(" [s],Torque [kN·m]", ",Torque\ns,kNm"),
    "bracketed unit row": CLEAN.replace(" [s],Torque [kN·m]", ",Torque\n(s),(kN-m)").replace(",", "\t"),
    "decimal commas": GERMAN,
    "separator line": "sep=;\n" + GERMAN,
    "white space": CLEAN.replace(",", "    "),
    "padded and upper case": CLEAN.replace(",", " , ").replace("Torque", "TORQUE "),
    "empty rows, trailing separators": CLEAN.replace("\n", ",,\n,,,\n\n"),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "wrapped headings": CLEAN.replace("Time [s],Torque [kN·m]", '"Time\n[s]","Torque\n[kN·m]"'),
    "comments": "# " + CLEAN + "# end\n",
    "thousands": 'Time,Torque (N*m)\n0,500\n1,"-4,250.0"\n2,"12,000.0"\n',
    "one column": "Torque [kNm]\n0,5\n-4,25\n12\n",
    "old line ends": CLEAN.replace("\n", "\r"),
}
REFUSED = {
    CLEAN.replace("-4.25", "n/a"): "line 3: 'n/a' is not a number",
    CLEAN.replace("-4.25", ""): "line 3: '' is not a number",
    CLEAN.replace("-4.25", "-4,25"): "line 3: has 3 cells",
    GERMAN.replace("-4,25", "-4.25"): "line 2.*decimal mark",
    CLEAN + "Max,12,at 2 s\n": "line 5",
    'Time,Torque [Nm]\n0,500\n1,"4,250"\n': "line 3.*thousands separator",
    CLEAN.replace(" [kN·m]", ""): "line 1.*has no unit.*set unit",
    "Torque A [Nm],Torque B [Nm]\n1,2\n": "several columns would do: 'Torque A'.*'Torque B'",
    "": "no rows",
}


def read(folder, content, **wanted):
    (folder / "t.csv").write_bytes(content)
    return read_columns(folder / "t.csv", [Wanted("column", (Dimension.TORQUE,), **wanted)])[0].values.tolist()


@pytest.mark.parametrize("name", SAME)
def test_the_same_table_saved_in_other_ways(tmp_path, name):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"):
        for column in (None, "torque"):
            assert read(tmp_path, SAME[name].encode(encoding), column=column) == [500, -4250, 12000]


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_doubtful_tables_are_refused_by_line_and_cause(tmp_path, text):
    with pytest.raises(gt.InputError, match=REFUSED[text]):
        read(tmp_path, text.encode())


def test_stray_quotes_swallow_no_rows(tmp_path):
    text = 'Run,Torque [Nm],Note\nA,1,"hot\nB,2,\nC,3,gap of 2"\nD,4,\n'
    assert read(tmp_path, text.encode()) == [1, 2, 3, 4]


def test_a_unit_may_be_given_but_not_contradicted(tmp_path):
    assert read(tmp_path, b"1\n2\n", unit="kNm") == [1000, 2000]
    with pytest.raises(gt.InputError, match="says kN·m"):
        read(tmp_path, CLEAN.encode(), unit="Nm")


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Log")
    for row in (["Rig 4"], [], ["Time", "Torque"], ["s", "kNm"], [0, 0.5], [1, "-4.25"], [2, 12]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read(tmp_path, (tmp_path / "t.xlsx").read_bytes()) == [500, -4250, 12000]
    sheet.append([3, "=B7*2"])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(gt.InputError, match=r"line 8.*not a number"):
        read(tmp_path, (tmp_path / "t.xlsx").read_bytes())


PIECES = st.sampled_from(["Torque", "[Nm]", "(s)", "kNm", "1", "2.5", "3,5", "1e9", *',;\t \n\n\n"#%-[', "\ufeff"])


@settings(max_examples=600)
@given(
    st.binary()
    | st.binary().map(b"PK\x03\x04".__add__)
    | st.lists(PIECES, max_size=30).map(lambda x: "".join(x).encode())
)
def test_any_bytes_give_numbers_or_a_clear_error(tmp_path, content):
    for wanted in ({}, {"column": 2, "unit": "Nm"}, {"unit": "Nm"}):
        try:
            values = read(tmp_path, content, **wanted)
        except gt.InputError as error:
            assert "t.csv" in str(error) and "\n" not in str(error)
        else:
            assert values and np.isfinite(values).all()


def test_a_log_is_cut_to_its_turning_points_and_kept_in_the_archive(cli, scenario, tmp_path):
    time = np.linspace(0, 60, 20_000)
    torque = np.round(3000 * np.sin(time) + 1600 * np.sin(2.7 * time))
    (tmp_path / "logs").mkdir()
    np.savetxt(tmp_path / "logs/log.txt", np.c_[time, torque], header="Time[s] Torque[Nm]")
    cli("run", scenario(PLAIN.replace('history = ["4.2 kN*m"]', 'file = "log.txt"'), "logs/s.toml"), "-o", "out.h5")
    (tmp_path / "logs/log.txt").unlink()
    found = cli("inspect", "out.h5", "--json").json
    steel = gt.PerfectlyPlastic(shear_modulus=77e9, shear_yield=150e6)
    whole = gt.simulate(gt.Shaft(length=1.2, outer_radius=0.025, material=steel), gt.History.torques(torque))
    assert len(found["torque"]) < 60
    assert_near(found["residual_twist"], whole.residual_twist, 1e-10)


def test_a_diagram_from_a_table(cli, scenario, tmp_path):
    (tmp_path / "curve.csv").write_text("Strain [%];Stress [MPa]\n0;0\n0,25;150\n1;190\n")
    old = 'model = "perfectly-plastic"\nshear_modulus = "77 GPa"\nshear_yield = "150 MPa"'
    for name, keys in (("a", 'file = "curve.csv"'), ("b", 'strain = [0.0025, 0.01]\nstress = ["150 MPa", "190 MPa"]')):
        cli("run", scenario(PLAIN.replace(old, f'model = "tabulated"\n{keys}')), "-o", name)
    assert contents("a")["detail/residual_stress"] == contents("b")["detail/residual_stress"]


def test_one_row_for_each_shaft(backend, scenario, tmp_path):
    strengths = np.linspace(135, 165, 1100)
    np.savetxt(tmp_path / "batch.csv", strengths, header="Yield [MPa]")
    text = PLAIN.replace('"150 MPa"', '{ file = "batch.csv", column = "yield" }') + "[output]\ndetailed_shafts = 0"
    with gt.run(scenario(text), tmp_path / "out.h5", backend=backend, chunk=1024) as archive:
        assert_near(archive["core_radius"][:], np.cbrt(4 * 0.025**3 - 6 * 4200 / (np.pi * 1e6 * strengths)), 1e-12)
