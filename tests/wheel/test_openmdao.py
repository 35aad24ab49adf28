"""OpenMDAO's models as analyses."""
import entente
import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils import units

SELLAR = """
    import openmdao.api as om
    from openmdao.test_suite.components import sellar

    def first():
        return sellar.SellarDis1withDerivatives()

    def second():
        return sellar.SellarDis2()

    def whole():
        problem = om.Problem(sellar.SellarDerivatives(
            nonlinear_solver=om.NonlinearBlockGS(maxiter=50), linear_solver=om.DirectSolver()))
        problem.model.add_design_var("z", lower=[-10, 0], upper=10, ref=5, ref0=1)
        problem.model.add_design_var("x", lower=0, upper=10, scaler=-2)
        problem.model.add_objective("obj")
        problem.model.add_constraint("con1", upper=0)
        problem.model.add_constraint("con2", upper=0)
        problem.driver = om.ScipyOptimizeDriver()
        problem.setup()
        return problem
"""
PANEL = """
    import numpy as np
    import openmdao.api as om

    def build():
        model = om.Group()
        model.add_subsystem("skin", om.ExecComp(
            "heat = gauge**2 * air", heat={"shape": (2, 3), "units": "degK"},
            gauge={"val": np.arange(1., 7).reshape(2, 3), "units": "inch"},
            air={"val": 300., "units": "degK"}), promotes_inputs=["gauge"])
        model.add_design_var("gauge", indices=[1, 5], flat_indices=True, lower=1, upper=2,
                             units="ft")
        model.add_constraint("skin.heat", indices=[4], flat_indices=True, upper=20, units="degC")
        return model
"""


def panel_file(**changes):
    return {"inputs": {"gauge": {}, "air": {"path": "skin.air", "units": "degC"}},
            "outputs": {"heat": {"path": "skin.heat", "units": "degF"}},
            "analysis": {"openmdao": "panel.py:build"}, **changes}


def test_two_components_solve_sellar(team):
    team.write("sellar_parts.py", SELLAR)
    z = {"lower": [-10, 0], "upper": 10, "start": [5, 2]}
    team.write("study.json", {
        "disciplines": {
            "one": {"inputs": {"z": z, "x": {"lower": 0, "upper": 10, "start": 1}, "y2": {}},
                    "outputs": {"y1": {}}, "analysis": {"openmdao": "sellar_parts.py:first"},
                    "minimize": "x^2 + z[1] + y1 + exp(-y2)", "constraints": {"c": "y1 >= 3.16"}},
            "two": {"inputs": {"z": z, "y1": {"lower": 0.1}}, "outputs": {"y2": {}},
                    "analysis": {"openmdao": "sellar_parts:second"}}},
        "links": [{"target": f"one.{name}", "response": f"two.{name}"}
                  for name in ("z", "y1", "y2")]})
    assert "is valid" in team.entente("check", "study.json")
    assert entente.run("study.json").objective == pytest.approx(3.183394, rel=1e-5)


def test_init_writes_the_models_own_problem(team):
    team.write("sellar_parts.py", SELLAR)
    assert "teams/whole.json" in team.entente("init", "teams", "--from", "sellar_parts.py:whole")
    file = team.read("teams/whole.json")
    assert file["inputs"] == {"z": {"shape": [2], "lower": [-10, 0], "upper": 10, "start": [5, 2]},
                              "x": {"lower": 0, "upper": 10, "start": 1}}
    result = entente.run({"disciplines": {"whole": "teams/whole.json"}})
    assert result.objective == pytest.approx(3.183394, rel=1e-5)
    assert "derivative_error" not in result.data
    assert "overwrites nothing" in team.entente("init", "teams", "--from", "sellar_parts.py:whole",
                                                status=2)


def test_init_follows_indices_and_units(team):
    team.write("panel.py", PANEL)
    team.entente("init", "--from", "panel.py:build")
    file = team.read("panel.json")
    assert file["inputs"]["gauge"] == {
        "shape": [2, 3], "lower": [[1, 12, 3], [4, 5, 12]], "upper": [[1, 24, 3], [4, 5, 24]],
        "start": [[1, 2, 3], [4, 5, 6]], "units": "inch"}
    assert file["constraints"] == {"heat_most_4": "heat[1, 1] <= 293.15"}


def test_shapes_starts_units_and_derivatives_come_from_the_model(team):
    team.write("panel.py", PANEL)
    team.write("panel.json", panel_file())
    kelvin = np.arange(1., 7).reshape(2, 3) ** 2 * 300
    heat = np.array(team.evaluate("panel.json")["outputs"]["heat"])
    assert heat == pytest.approx(kelvin * 1.8 - 459.67)
    assert "42 of the 42" in team.entente("check", "panel.json")


@pytest.mark.parametrize("changes, message", [
    ({"inputs": {"air": {}}}, 'no input "air"; did you mean "path": "skin.air"?'),
    ({"inputs": {"gauge": {"shape": [3, 2]}}}, "3 x 2 here, but 2 x 3 in the model"),
    ({"inputs": {"gauge": {"units": "kg"}}}, "the model has gauge in inch"),
    ({"inputs": {"h": {"path": "skin.heat"}}}, "computes \"skin.heat\" itself"),
    ({"inputs": {"gauge": {}, "g": {"path": "skin.gauge"}}}, "g and gauge are one variable"),
    ({"analysis": {"gemseo": "panel.py:build"}}, 'a model for "openmdao", not for "gemseo"'),
])
def test_a_file_that_does_not_fit_its_model_is_refused_at_the_place(team, changes, message):
    team.write("panel.py", PANEL)
    team.write("panel.json", panel_file(**changes))
    refusal = team.entente("eval", "panel.json", status=2)
    assert message in refusal and "panel.json:1:" in refusal


class Square(om.ExplicitComponent):
    """It declares no partials, so OpenMDAO's totals are zero."""

    def setup(self):
        self.add_input("x", 4.0)
        self.add_output("y")

    def compute(self, inputs, outputs):
        if inputs["x"][0] > 9:
            raise om.AnalysisError("out of the table")
        outputs["y"] = (inputs["x"] - 3) ** 2


def cycle():
    """y = x + y^2 / 10 has no solution beyond x = 2.5, and no linear solver here."""
    model = om.Group()
    model.add_subsystem("a", om.ExecComp("y = x + w / 10"), promotes=["*"])
    model.add_subsystem("b", om.ExecComp("w = y**2"), promotes=["*"])
    model.nonlinear_solver = om.NonlinearBlockGS(maxiter=200, atol=1e-14, rtol=1e-14)
    return model


def model_of(builder, **keys):
    return {"disciplines": {"d": {"outputs": {"y": {}}, "analysis": {"openmdao": builder}, **keys}}}


def test_a_model_without_partials_is_differenced(team):
    result = entente.run(model_of(Square, inputs={"x": {"lower": 0, "upper": 9}}, minimize="y"))
    assert result["d.x"] == pytest.approx(3, abs=1e-4) and result.derivative_error > 0


def test_a_cycle_without_a_linear_solver_is_differenced(team):
    study = model_of(cycle, inputs={"x": {"lower": 0, "upper": 2.2}}, minimize="y - 2 * x")
    assert entente.run(study)["d.x"] == pytest.approx(1.875, abs=1e-3)


@pytest.mark.parametrize("builder, message", [
    (Square, "AnalysisError.*out of the table"), (cycle, "Solver 'NL: NLBGS'")])
def test_an_analysis_error_or_a_solver_that_does_not_converge_fails_the_point(team, builder,
                                                                              message):
    with pytest.raises(entente.RunFailed, match=message):
        entente.run(model_of(builder, inputs={"x": {"lower": 10, "upper": 10}}, minimize="y"))


def test_a_cycle_without_a_nonlinear_solver_is_refused(team):
    team.write("model.py", "from openmdao.test_suite.components.sellar import SellarDerivatives")
    assert "d2 feeds d1" in team.entente("init", "--from", "model.py:SellarDerivatives", status=2)


def test_every_unit_of_openmdao_keeps_its_meaning(team):
    """The file asks for each in base units. The constants of physics are left as mere labels."""
    constants = {"mu0", "eps0", "Grav", "Nav", "R", "V0", "sigma", "Rinfinity", "mue", "mup", "mub",
                 "mun", "gammap", "gammapc"}
    wanted = {}
    for word in [*units._UNIT_LIB.unit_table, "kN", "mm", "MPa", "kW*h", "lbm/h/lbf", "m**-2",
                 "1/s", "kg/(m*s**2)", "ft*lbf/rad", "nm", "Mg", "mbar", "hPa", "kft", "kt"]:
        powers = dict(zip(units._UNIT_LIB.base_names, units._find_unit(word)._powers))
        if word not in constants and not (powers["pax"] or powers["byte"] or powers["sr"]):
            wanted[word] = "*".join(f"{name}**{power}" for name, power in powers.items() if power)
    assert len(wanted) > 100
    team.write("model.py", f"""
        import openmdao.api as om
        def build():
            model = om.IndepVarComp()
            for index, word in enumerate({list(wanted)}):
                model.add_output(f"v{{index}}", 2.0, units=word)
            return model
    """)
    team.write("model.json", {
        "outputs": {f"v{index}": {"units": base.replace("**", "^")}
                    for index, base in enumerate(wanted.values())},
        "analysis": {"openmdao": "model.py:build"}})
    given = dict(zip(wanted, team.evaluate("model.json")["outputs"].values()))
    assert given == pytest.approx({word: om.convert_units(2.0, word, base)
                                   for word, base in wanted.items()}, rel=1e-6, abs=0)
