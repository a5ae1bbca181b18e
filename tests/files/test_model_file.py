"""Model files against the same models written in Python."""

import pickle
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import spreadrate as sr
from spreadrate._records import plain
from spreadrate.examples import EXAMPLES
from spreadrate.files import starter
from spreadrate.files.kernels import parse_kernel
from spreadrate.files.toml_text import toml_value

HERE = Path(__file__).parent
EXAMPLE_FILES = HERE.parents[1] / "examples"
KEPT = HERE.parent / "fixtures" / "format1"
SURVIVAL = [[0.1, 0], [0.4, 0.8]], [[0.2, 0], [0.3, 0.7]]
FECUNDITY = [[0, 2], [0, 0]], [[0, 3], [0, 0]]
SEEDS = [0.5, 0.9, 1.2, 1.6, 2.4], [1, 1.5, 2.5, 3, 4.5]


def two_years(kernels=None):
    kernels = kernels or [sr.Laplace(2)] * 2
    return [sr.Year(*parts) for parts in zip(SURVIVAL, FECUNDITY, kernels, strict=True)]


def continuous():
    return sr.continuous_model(
        lambda seeds, distance: sr.Year(0.6, np.exp(seeds), sr.Laplace(distance)),
        {"seeds": stats.norm(0.4, 0.3), "distance": stats.uniform(1, 2)},
        correlation=0.4,
        autocorrelation=0.2,
        nodes=3,
    )


def transitions():
    modes = sr.Mixture([sr.Gaussian(1), sr.Uniform(9)], [0.9, 0.1])
    runners = sr.Drift(sr.Gaussian([1, 2]), 0.5).staying(0.25)
    return sr.Model(
        sr.Year.of(
            sr.Transition("survival", SURVIVAL[0]),
            sr.Transition("seeds", FECUNDITY[0], modes),
            sr.Transition("runners", [[0, 0], [0.1, 0.1]], runners),
        )
    )


def custom():
    kernel = sr.Custom(log_mgf=lambda s: -np.log((1 - 2 * s) * (1 + s)), domain=(-1, 0.5))
    crowding = sr.DensityFunction(lambda n: 1 / (1 + n**2))
    return sr.Model(sr.Year(fecundity=2, dispersal=kernel), density_dependence=crowding)


def vital_rates():
    def height(z):
        return np.maximum(z / 3, 0.1)

    mesh = sr.Mesh(-2.65, 5.5, 40, rule="cdf", eviction="keep")
    year = mesh.year(
        survival=lambda z: expit(-0.65 + 0.75 * z),
        growth=lambda z: stats.norm(0.96 + 0.59 * z, 0.67),
        flowering=lambda z: expit(-18 + 6.9 * z),
        fatal_flowering=True,
        fecundity=lambda z: 0.007 * np.exp(1 + 2.2 * z),
        recruit_size=stats.norm(-0.08, 0.76),
        dispersal=sr.Wald(lambda z: 3 * height(z), lambda z: 7 * height(z) ** 2, geometry="plane"),
    )
    return sr.Model(year, density_dependence=sr.Ricker(scale=50, weights=np.exp(mesh.points)))


def flows():
    def first_year(z1, z):
        return expit(z) * stats.norm.pdf(z1, 0.5 + 0.6 * z, 0.5)

    mesh = sr.Mesh(-3, 5, 20, continuous={"young": None, "old": (-3, 6, 25)}, discrete=["bank"])
    survival = mesh.transition(
        "survival",
        sr.Flow(0.5, source="bank", target="bank"),
        sr.Flow(0.1, stats.norm(0, 0.6), source="bank", target="young"),
        sr.Flow(kernel=first_year, source="young", target="old"),
        sr.Flow(0.8, lambda z: stats.logistic(0.5 + 0.6 * z, 0.3), source="old", target="old"),
    )
    seeds = sr.Flow(lambda z: 3 * np.exp(z / 2), source="old", target="bank")
    fecundity = mesh.transition("fecundity", seeds, dispersal=sr.Laplace(2))
    return sr.Model(sr.Year.of(survival, fecundity))


def fitted_by_year():
    fits = [stats.gamma.fit(each, floc=0) for each in SEEDS]
    return sr.Model(two_years([sr.Gamma(k, scale, geometry="plane") for k, _, scale in fits]))


TWINS = {
    **dict.fromkeys(
        ("separate_files", "whole_matrices", "whole_and_survival", "inline"),
        lambda: sr.Model(two_years()),
    ),
    "independent": lambda: sr.Model(two_years(), sr.Independent([1 / 3, 2 / 3])),
    "markov": lambda: sr.Model(two_years(), sr.Markov([[0.8, 0.2], [0.3, 0.7]])),
    "two_state": lambda: sr.Model(two_years(), sr.Markov([[0.65, 0.35], [0.15, 0.85]])),
    "periodic": lambda: sr.Model(two_years(), sr.Periodic([1, 0, 1])),
    "recorded": lambda: sr.Model(two_years(), sr.Recorded([0, 1, 1, 0], burn_in=1)),
    "crossed": lambda: sr.crossed_model(
        two_years(), [sr.Gaussian(3), sr.Gaussian(1)], correlation=0.5
    ),
    "crossed_samples": lambda: sr.crossed_model(
        two_years(), [sr.Empirical(each, geometry="line") for each in SEEDS]
    ),
    "years_from_distances": lambda: sr.Model(
        [sr.Year(0.6, 1.5, sr.Empirical(2 * np.array(each), geometry="line")) for each in SEEDS]
    ),
    **{
        f.__name__: f for f in (continuous, transitions, custom, vital_rates, flows, fitted_by_year)
    },
}


def assert_same(model, expected):
    assert type(model.environment) is type(expected.environment)
    for name, value in vars(expected.environment).items():
        np.testing.assert_allclose(getattr(model.environment, name), value, rtol=1e-12)
    for year, other in zip(model.years, expected.years, strict=True):
        for own, theirs in zip(year.transitions, other.transitions, strict=True):
            assert own.name == theirs.name
            np.testing.assert_allclose(own.matrix, theirs.matrix, rtol=1e-10, atol=1e-100)
            assert type(own.dispersal) is type(theirs.dispersal)
            if own.dispersal is not None:
                s = [-0.01, 0.02]
                # A fit is as good as its optimiser.
                np.testing.assert_allclose(
                    own.dispersal.log_mgf(s), theirs.dispersal.log_mgf(s), 1e-6
                )
    crowding, theirs = model.density_dependence, expected.density_dependence
    assert type(crowding) is type(theirs)
    if crowding is not None:
        np.testing.assert_allclose(crowding.factor([0, 1, 30]), theirs.factor([0, 1, 30]))
        np.testing.assert_array_equal(crowding.weights, theirs.weights)


def written(tmp_path, text):
    (path := tmp_path / "model.toml").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("path", sorted((HERE / "valid").iterdir()), ids=lambda path: path.stem)
def test_a_valid_file_is_the_model_written_in_python(path):
    model = sr.load(path)
    assert_same(model, TWINS[path.stem]())
    assert_same(pickle.loads(pickle.dumps(model)).with_parameters(**model.parameters), model)


@pytest.mark.parametrize("path", sorted((HERE / "invalid").iterdir()), ids=lambda path: path.stem)
def test_an_invalid_file_is_refused_with_the_message_on_its_first_line(path):
    expected = path.read_text("utf-8").partition("\n")[0].removeprefix("# Error: ")
    with pytest.raises(sr.ModelError) as refusal:
        sr.load(path)
    assert str(refusal.value).startswith(str(path))
    assert expected in str(refusal.value)


def test_the_kept_matrix_file_of_format_1_opens_whole():
    model = sr.load(KEPT / "matrices.toml")
    second = sr.Year(SURVIVAL[0], [[0, 1.5], [0, 0]], sr.Empirical([2, 3], geometry="plane"))
    clonal = sr.Transition("clonal", [[0, 0], [0, 0.1]], sr.Gaussian(0.5))
    expected = sr.Model(
        [
            sr.Year(SURVIVAL[0], FECUNDITY[0], sr.Laplace(5)),
            sr.Year.of(*second.transitions, clonal),
        ],
        sr.Markov([[0.8, 0.2], [0.3, 0.7]]),
        density_dependence=sr.Allee(2, scale=100, weights=[0, 1]),
    )
    assert_same(model, expected)
    assert (model.name, model.source) == ("Kept", "Made up.")
    assert (model.distance_unit, model.time_unit) == ("km", "season")
    assert (model.states, model.year_names) == (("young", "old"), ("1994", "1995"))
    assert model.parameters == {"distance": 2.5, "adult.survival": 0.8}


def test_the_kept_ipm_file_of_format_1_opens_whole():
    def year(effect):
        return sr.Mesh(-2, 4, 30).year(
            survival=lambda z: expit(0.5 + z + effect),
            growth=lambda z: stats.norm(0.5 + 0.6 * z, 0.5),
            fecundity=lambda z: 0.3 * z**2 * (z > 1),
            recruit_size=stats.norm(0, 0.4),
            dispersal=sr.Gaussian(2),
        )

    model = sr.load(KEPT / "ipm.toml")
    assert_same(model, sr.continuous_model(year, {"effect": stats.norm(0, 0.2)}, nodes=4))
    assert model.mesh.label == "log size"
    assert [type(value) for value in model.parameters.values()] == [int, float]


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_has_a_model_file_that_is_the_same_model(name, tmp_path):
    model = sr.load(written(tmp_path, starter.of_example(name)))
    example = EXAMPLES[name]()
    assert model.parameters.items() <= example.parameters.items()
    changes = {key: 0.9 * value or 0.3 for key, value in model.parameters.items()}
    assert_same(model.with_parameters(**changes), example.with_parameters(**changes))


def test_pepperweed_as_a_file_has_the_speed_of_the_python_example():
    path = EXAMPLE_FILES / "pepperweed.toml"
    assert path.read_text("utf-8") == starter.of_example("pepperweed")
    for correlation in (1, -1):
        own = sr.speed(sr.load(path).with_parameters(correlation=correlation))
        theirs = sr.speed(sr.examples.pepperweed(correlation=correlation))
        assert abs(own.speed - theirs.speed) < 4 * (own.standard_error + theirs.standard_error)


def test_calathea_as_csv_files_is_the_python_example():
    assert_same(sr.load(EXAMPLE_FILES / "calathea.toml"), sr.examples.calathea())


@pytest.mark.parametrize("path", sorted(EXAMPLE_FILES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_file_in_examples_spreads(path):
    assert sr.speed(sr.load(path), rtol=1e-2).status == "spreading"


def test_every_whole_file_in_the_manual_spreads(tmp_path):
    page = (HERE.parents[1] / "docs" / "model-file.md").read_text("utf-8")
    blocks = re.findall(r"```toml\n(format = .*?)```", page, re.DOTALL)
    shutil.copytree(EXAMPLE_FILES, tmp_path, dirs_exist_ok=True)
    statuses = {sr.speed(sr.load(written(tmp_path, text)), rtol=1e-2).status for text in blocks}
    assert statuses == {"spreading"}


def test_a_model_is_rebuilt_in_another_process_without_its_files(tmp_path):
    folder = shutil.copytree(EXAMPLE_FILES, tmp_path / "examples")
    models = [sr.load(folder / f"{name}.toml") for name in ("calathea_fitted", "pepperweed")]
    shutil.rmtree(folder)
    script = (
        "import pickle, sys; a, b = pickle.load(sys.stdin.buffer); "
        "pickle.dump([a.with_parameters(distance_factor=2), b.with_parameters(mesh=40)], "
        "sys.stdout.buffer)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(models), capture_output=True, check=True
    )
    far, coarse = pickle.loads(done.stdout)
    assert sr.speed(far).speed == pytest.approx(2 * sr.speed(models[0]).speed, rel=1e-3)
    assert_same(coarse, models[1].with_parameters(mesh=40))


def test_the_mesh_of_a_file_can_be_refined():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.ModelWarning)  # both meshes are coarse
        own = sr.check_mesh(sr.load(HERE / "valid" / "flows.toml"))
        assert own.speed_change == pytest.approx(sr.check_mesh(flows()).speed_change, rel=1e-6)


def test_a_bad_value_of_a_parameter_names_its_place():
    with pytest.raises(sr.ModelError, match=r'meadow.toml, \[\[years\]\] "wet", dispersal: Lap'):
        sr.load(EXAMPLE_FILES / "meadow.toml").with_parameters(distance=-1)


def test_what_is_not_used_is_warned_of(tmp_path):
    text = "format = 1\nparameters.spare = 1\n[[years]]\nname = 2001\nfecundity = 2\n"
    table = f"{{ file = '{HERE / 'data' / 'seeds.csv'}', by = 'year' }}"
    text += f"dispersal = {{ kernel = 'empirical', geometry = 'line', distances = {table} }}"
    with pytest.warns(sr.ModelWarning, match='"spare"'), pytest.warns(match='"2002" match no year'):
        sr.load(written(tmp_path, text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_may_be_saved_by_any_editor(encoding, tmp_path):
    path = tmp_path / "model.toml"
    path.write_bytes('format = 1\r\nname = "Érable"\r[[years]]\nfecundity = 2'.encode(encoding))
    assert sr.load(path).name == "Érable"


def test_a_compadre_population_keeps_its_citation(shared, tmp_path):
    database = shared / "data" / "compadre" / "COMPADRE_v5.0.0_subset_flat.csv"
    records = sr.read_compadre(database).filter(species="Alliaria")
    populations = records.populations
    chosen = populations[populations.years > 1].iloc[0][["species", "population", "treatment"]]
    filters = "".join(f"compadre.{key} = '{value}'\n" for key, value in chosen.items())
    text = f"format = 1\nparameters.d = 2\n[[years]]\ncompadre.file = '{database}'\n{filters}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.ModelWarning)  # about the database's own faults
        model = sr.load(written(tmp_path, text + "dispersal = 'laplace(d)'"))
        expected = records.filter(**chosen).model(sr.Laplace(3))
        assert_same(model.with_parameters(d=3), expected)
    for name in ("name", "source", "year_names", "states"):
        assert getattr(model, name) == getattr(expected, name)


KERNELS = [
    sr.Laplace(2),
    sr.Gaussian(1),
    sr.Uniform(3),
    sr.Stay(),
    sr.ExponentialPower(1, 1.5),
    sr.Wald(3, 2, geometry="plane"),
    sr.Gamma(2, 1, geometry="line").staying(0.3),
    sr.Weibull(2, 1, geometry="line"),
    sr.Lognormal(-1, 1, geometry="plane", max_distance=50),
    sr.TwoDt(1, 2, geometry="plane"),
    sr.Cauchy(1, geometry="line"),
    sr.Empirical([1, -2], geometry="signed"),
    sr.Histogram([0, 1, 3], [5, 2], geometry="plane"),
    sr.Drift(sr.Gaussian(2), -1),
]


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: type(kernel).__name__)
def test_a_kernel_as_results_print_it_is_read_back(kernel, tmp_path):
    text = f"format = 1\n[[years]]\nfecundity = 2\ndispersal = {toml_value(plain(kernel))}"
    assert plain(sr.load(written(tmp_path, text)).years[0]["fecundity"].dispersal) == plain(kernel)


@pytest.mark.parametrize(
    ("text", "kernel"),
    [
        ("laplace(mean_distance=2)", sr.Laplace(2)),
        (" TwoDt(1, shape = 2, geometry='plane') ", sr.TwoDt(1, 2, geometry="plane")),
        ("wald(mean=3, shape=2, geometry=plane)", sr.Wald(3, 2, geometry="plane")),
        ("drift(gaussian(pmax(1, 2)), shift=-1)", sr.Drift(sr.Gaussian(2), -1)),
        ("mixture([laplace(2), stay], c(0.75, 1/4))", sr.Laplace(2).staying(0.25)),
        (
            "wald_from_wind(wind_speed=2, release_height=1, terminal_velocity=0.5, "
            "turbulence=0.5, geometry=line)",
            sr.Wald(4, 4, geometry="line"),
        ),
    ],
)
def test_a_kernel_as_text(text, kernel):
    assert plain(parse_kernel(text)) == plain(kernel)


@pytest.mark.parametrize("text", ["laplace(2,5)", "gamma(shape=2,5, geometry=line)"])
def test_a_decimal_comma_in_a_kernel_is_refused(text):
    with pytest.raises(sr.ModelError, match="point"):
        parse_kernel(text)
