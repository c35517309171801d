"""Configs as people save, paste and mistype them, through the real command."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SMALL, cli, export, write

import aisbench
from aisbench.bench.config.experiment import load_config
from aisbench.bench.run import worker


def edited(*changes):
    """SMALL with each `key: value` line in place of the line of that key, or added."""
    lines = {line.partition(":")[0]: line for line in [*SMALL.splitlines(), *changes]}
    return "\n".join(lines.values()) + "\n"


def keys(path):
    return [cell.job.key for cell in load_config(path).cells]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    cli("run", write(folder / "c.yaml", SMALL), "--out", folder, "--jobs", 1)
    return keys(folder / "c.yaml"), export(folder)


RESPELLED = (
    SMALL.replace("sigma", "σ")
    .replace("T_a", "Ta")
    .replace("apis, dm_pmc", "APIS, DM-PMC")
    .replace("trials", "Trials")
)
SAME = {
    "numbers": edited("T: 4e1", 'N: "20"', "sigma: [1.0, 50e-1]", "T_a: [05, 2_0]", "trials: 3.0"),
    "names": RESPELLED,
    "t_a": SMALL.replace("T_a", "t_a"),
    "defaults spelled out": edited("underflow: exact", "estimator: pooled"),
    "repeated values": edited("sigma: [1, 5, 5.0]"),
    "pasted": SMALL.replace("-4", "\u22124").replace(": ", ":\u00a0").replace("seed", "\u200bseed"),
    "markdown fence": f"```yaml\n{SMALL}```\n",
    "document marks": f"---\n{SMALL}...\n",
    "tabs after colons": SMALL.replace("N: ", "N:\t") + "\t# a comment\n\t\n",
    "merge key": edited("algorithm: [&a {name: apis, N: 20}, {<<: *a, name: dm_pmc}]"),
    "bom": SMALL.encode("utf-8-sig"),
    "utf-16": RESPELLED.encode("utf-16"),
    "utf-16 without a mark": SMALL.encode("utf-16-be"),
    "crlf": SMALL.replace("\n", "\r\n"),
    "cr": SMALL.replace("\n", "\r"),
    "windows-1252": "# Míguez – “toy”…\n".encode("cp1252") + RESPELLED.encode(),
}


def save(folder, content):
    path = folder / "c.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("name", SAME)
def test_another_spelling_gives_the_same_cells(here, clean, name):
    path = save(here, SAME[name])
    assert keys(path) == clean[0]
    assert "6 cells, 18 trials to run" in cli("run", path, "--dry-run").stdout
    assert list(here.iterdir()) == [path]


def test_another_spelling_gives_the_same_bits(here, clean):
    text = SAME["numbers"].replace("sigma", "σ").replace("dm_pmc", "DM-PMC").replace("\n", "\r\n")
    cli("run", save(here, text.encode("utf-16")), "--jobs", 1)
    assert export("results/c") == clean[1]


BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 5000))
MANY = str(list(range(1, 400)))
MIXTURE = "target: {name: gaussian_mixture, weights: [1], means: [[0, 0]], covariances: %s}"
REFUSED = [
    (edited("N: 2.5"), r"line 3: N: 2.5 .* whole number"),
    (edited("T_a: 0"), r"line 5: T_a: 0 .* 1 or more"),
    (edited("sigma: -1"), r"line 6: sigma: -1 .* positive"),
    (edited("sigma: .nan"), r"sigma: nan"),
    (edited("sigma: .inf"), r"sigma: inf"),
    (edited("sigma: []"), r"sigma: the list is empty"),
    (edited("sigma:"), r"sigma: nothing"),
    (edited("sigma: true"), r"sigma: True"),
    (edited("sigma: {uniform: [10, 1]}"), r"sigma: .* a <= b"),
    (edited("init: {uniform: [-4, 4], normal: [0, 1]}"), r"line 7: init:"),
    (edited("init: [-4, 4]"), r"init: -4 .* expected \{uniform"),
    (edited("init: prior"), r"line 7: init: the target has no prior"),
    (edited("init: {points: [[0, 0]]}"), r"20 lists of 2"),
    (edited("trials: yes"), r"trials: yes"),
    (edited("trials: [1, 2]"), r"trials: \[1, 2\]"),
    (edited("seed: -1"), r"seed: -1"),
    (edited("T: 1:30"), r"T: 1:30"),
    (edited("T: 0x10"), r"T: 0x10"),
    (edited("T: 2.000"), r"write 2 or 2000"),
    (edited("T: 2,000"), r"comma between thousands"),
    (edited("sigma: 0,5"), r"line 6: sigma: 0,5 .* decimal comma"),
    (edited("sigma: [1,5, 2,5]"), r"line 6: .* decimal comma"),
    (edited("algorithm: {name: apis, sigma: 1,5}"), r"line 2: .* decimal comma"),
    (edited("sigma: 1, 5"), r"a list needs brackets"),
    (SMALL + "N: 30\n", r"N is given twice, on lines 3 and 10"),
    (SMALL + "σ: 2\n", r"sigma is given twice, on lines 6 and 10"),
    (edited("sigam: 2"), r"line 10: unknown key 'sigam'; did you mean sigma\?"),
    (edited("algorithm: apsi"), r"line 2: .* did you mean apis\?"),
    (SMALL.replace("algorithm", "algorithms"), r"line 2: .* did you mean algorithm\?"),
    (edited("target: toy6"), r"did you mean toy5\?"),
    (edited("algorithm: {name: apis, N:5}"), r"space after the colon"),
    (edited("K: 5"), r"no listed algorithm takes K"),
    (edited("algorithm: {name: pis, T_a: 5}"), r"unknown setting of pis 'T_a'"),
    (edited("budget: 1e4"), r"T or budget, not both"),
    (SMALL.replace("T: 40", "budget: 7"), r"line 4: budget: 7 is less than one iteration"),
    (SMALL.replace("T: 40\n", ""), r"T or budget is missing"),
    (SMALL.replace("target: toy5\n", ""), r"target is missing"),
    (edited("weighting: {groups: 3}"), r"groups must divide N"),
    (edited(MIXTURE % "[[[1, 2], [2, 1]]]"), r"positive definite"),
    (edited(MIXTURE % "[[[1, 0.5], [0, 1]]]"), r"symmetric"),
    (edited(MIXTURE % "[[[1]]]"), r"2 by 2"),
    (edited("target: {python: 'gone.py:f', dim: 1}"), r"gone.py does not exist"),
    (edited("tables: {components: [2]}"), r"coordinates 0 to 1"),
    (edited("tables: {metric: rmse}"), r"metric: rmse"),
    (edited("tables: {metric: kl}"), r"needs trace: true"),
    (edited("tables: {rows: label}"), r"differ in .*T_a"),
    (edited("tables: {where: {T_a: 7}}"), r"no cell has T_a: 7"),
    (edited("tables: {rows: [{algorithm: dm_pmc}, {algorithm: apsi}]}"), r"no cell has algorithm"),
    (edited("cases: [{trials: 3}]"), r"belongs at the top level"),
    (edited("sigma: [1,5, 2.5]"), r"decimal comma"),
    (edited('N: "2.000"'), r"N: 2.000"),
    (edited("tables: {published: apis-table-33}"), r"did you mean apis-table-3\?"),
    (edited("extends: c.yaml"), r"extend each other"),
    ("target: toy5\nalgorithm:\n\t- apis\n", r"line 3: indented with a tab"),
    (edited("sigma: [1, 5"), r"not valid YAML.* line 6"),
    ("", r"the file is empty"),
    ("# only a comment\n", r"the file is empty"),
    ("- target: toy5\n", r"top level must be key: value"),
    (SMALL + "---\n" + SMALL, r"line 11: a second document"),
    (edited("N: !!python/object/apply:os.getcwd []"), r"line 3: the tag !!python"),
    (b"\x89PNG\r\n\x1a\n\x00\x00", r"control characters"),
    (SMALL + "#" * 2**20, r"limit of 1 MB"),
    (edited(f"N: {MANY}", f"sigma: {MANY}"), r"limit of 100,000 cells"),
    (BOMB, r"limit of 500,000 values"),
    (CHAIN, r"limit of 20 levels"),
    ("a: " + "[" * 100_000, r"limit of 20 levels"),
    (edited("N: 1e9"), r"limit of 4 GB"),
    ("{target: toy5, algorithm: amis, budget: 1e10}", r"limit of 4 GB"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_a_bad_config_is_refused_in_a_line_that_names_the_cause(here, content, message):
    path = save(here, content)
    result = cli("run", "c.yaml", status=2)
    assert re.search(message, result.stderr), result.stderr
    assert result.stderr.startswith("Error: c.yaml")
    assert (result.stderr.count("\n"), result.stdout) == (1, "")
    assert list(here.iterdir()) == [path]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["toy6"], "did you mean toy5?"),
        (["c.yaml", "--trials", "0"], "trials: 0"),
        (["c.yaml", "--trials", "paper"], "paper_trials"),
        (["c.yaml", "--jobs", "0"], "jobs: 0"),
        (["c.yaml", "--time", "soon"], "expected 90s"),
        (["c.yaml", "--time", "1h30"], "expected 90s"),
        (["c.yaml", "--only", "sigma"], "KEY=VALUE"),
        (["c.yaml", "--only", "sigma=3"], "no cell is left"),
        (["c.yaml", "--only", "sigam=1"], "did you mean sigma?"),
        (["c.yaml", "toy6"], "did you mean toy5?"),
    ],
)
def test_a_bad_option_is_refused(here, arguments, message):
    path = save(here, SMALL)
    assert message in cli("run", *arguments, status=2).stderr
    assert list(here.iterdir()) == [path]


def test_settings_reach_only_the_algorithms_that_take_them():
    config = {"target": "toy5", "T": 10, "T_a": [2, 5], "K": [3, 4], "N": 7}
    config["algorithm"] = ["pis", "apis", "gr_pmc", {"name": "amis", "K": 50, "budget": 420}]
    cells = [(cell.label, cell.job.chosen) for cell in load_config(config).cells]
    assert cells == [
        ("pis", {"N": 7, "T": 10}),
        *[("apis", {"N": 7, "T": 10, "T_a": T_a}) for T_a in (2, 5)],
        *[("gr_pmc", {"N": 7, "T": 10, "K": K}) for K in (3, 4)],
        ("amis", {"K": 50, "T": 8}),
    ]


def test_an_algorithms_own_t_displaces_a_shared_budget():
    config = {"target": "toy5", "budget": 1000, "algorithm": ["pis", {"name": "mis", "T": 3}]}
    assert [cell.evaluations for cell in load_config(config).cells] == [1000, 300]


RICH = edited(
    "algorithm: [apis, {name: amis, label: A, budget: 9e3}, {name: smc, transform: {clip: 3}}]",
    "tables: [{rows: [{label: '{label}', reduce: best}], columns: sigma, components: [0]}]",
    "cases: [{target: {name: wide_mixture, dim: 3}}, {df: 3}]",
)
TOKENS = re.findall(r"\w+|\W", RICH)
JUNK = [*"-:,[]{}#&*!|>'\"%@~?\t\n\x00é", "", " ", "0", "-1", "0.5", "1e400", "no", "null", "[]"]
JUNK += ["{}", "[[1]]", "{a: 1}", "{[1]: 2}", ".nan", "<<", "1e-300", "x.py:f", "python", "where"]
mutations = st.lists(
    st.tuples(st.integers(0, len(TOKENS) - 1), st.sampled_from(JUNK + TOKENS), st.booleans()),
    min_size=1,
    max_size=2,
)


@settings(max_examples=600)
@given(mutations)
def test_a_mutated_config_runs_or_is_refused_cleanly(tmp_path_factory, changes):
    """A config that loads has each of its cells run, at the size of a smoke test."""
    tokens = list(TOKENS)
    for at, text, keep in changes:
        tokens[at] = text + tokens[at] * keep
    path = save(tmp_path_factory.getbasetemp(), "".join(tokens))
    try:
        experiment = load_config(path)
    except aisbench.InputError as error:
        assert str(error).startswith(str(path))
        assert "\n" not in str(error)
        return
    assert experiment.plan()["tables"]
    for cell in experiment.shrunk().cells[::3]:
        outcome = worker.run_batch(cell.job, [0], False)
        assert (outcome.error, len(outcome.records)) == (None, 1)


@pytest.mark.parametrize(
    ("encoding", "title"),
    [("cp1251", "Опыт"), ("gbk", "实验"), ("cp932", "実験"), ("cp949", "실험")],
)
def test_text_in_another_code_page_is_refused_but_a_comment_is_not(here, encoding, title):
    for line, is_refused in (
        (f"title: {title}", True),
        (f"# {title}", False),
        (f"seed: 1 # {title}", False),
    ):
        (here / "c.yaml").write_bytes(
            f"target: toy5\nalgorithm: mis\nT: 2\n{line}".encode(encoding)
        )
        said = cli("run", "c.yaml", "--dry-run", status=2 * is_refused).stderr
        assert ("line 4: this line is not UTF-8" in said) == is_refused


@pytest.mark.parametrize(
    "path", [r"C:\Users\me\model.py:f", r"C:\new\table.py:f", r"my\model.py:f"]
)
def test_backslashes_in_double_quotes_are_named(here, path):
    config = write("c.yaml", f'algorithm: mis\ntarget: {{python: "{path}", dim: 1}}')
    assert "line 2: a backslash in double quotes" in cli("run", config, status=2).stderr


@pytest.mark.parametrize("title", ["title:", "title: ' '"])
def test_an_empty_title_is_the_default(here, title):
    path = write("mine.yaml", f"{title}\ntarget: toy5\nalgorithm: mis\nT: 1")
    assert load_config(path).title == "mine"
