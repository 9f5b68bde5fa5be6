"""The manual's examples run, and its links resolve."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

import fieldapp
from fieldapp.balancing.planning.steps import Step
from fieldapp.balancing.readings import ReadingKind
from fieldapp.buildings import schema as building_schema
from fieldapp.cli.commands import cli
from fieldapp.findings import FindingCode
from fieldapp.jobs.entries import checklist, presets
from fieldapp.jobs.entries import schema as entry_schema
from fieldapp.jobs.readings import schema as reading_schema
from fieldapp.spreadsheets.risers import options as table_options
from tests.support.buildings import load_example
from tests.support.service import to_reading_payload
from tests.support.tablet import create_site, make_small_block

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def extract_code(page, language):
    """Return all Python code blocks of `page` joined, or the first block for any other `language`."""
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
    return "".join(blocks) if language == "python" else blocks[0]


def test_example_building_and_readings_evaluate(tmp_path):
    (tmp_path / "b.yaml").write_text(extract_code("building-file.md", "yaml"))
    (tmp_path / "r.csv").write_text(extract_code("commands.md", "csv"))
    assert fieldapp.plan(tmp_path / "b.yaml")["findings"] == []
    assert [row["basis"] for row in fieldapp.evaluate(tmp_path / "b.yaml", tmp_path / "r.csv")["valves"]].count(
        "measured"
    ) == 1


def test_example_riser_table_is_planned(tmp_path):
    (tmp_path / "risers.csv").write_text(extract_code("riser-table.md", "csv"))
    assert [step["valve"] for step in fieldapp.plan(tmp_path / "risers.csv")["steps"]] == ["R1", "R2"]


def test_library_examples_run(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    namespace = {}
    exec(extract_code("library.md", "python"), namespace)
    assert len(namespace["plan"]["steps"]) == 9 and namespace["enough"] == {5: False, 10: False, 20: False, 40: True}
    assert "pump.dp_kpa" in capsys.readouterr().out


def test_readme_commands_write_pdfs(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    commands = re.findall(r"(?m)^    fieldapp (.*) (\S+\.pdf)$", PAGES[0].read_text(encoding="utf-8"))
    assert len(commands) == 2
    for command, pdf in commands:
        assert CliRunner().invoke(cli, [*command.split(), str(tmp_path / pdf)]).exit_code == 0
        assert (tmp_path / pdf).read_bytes().startswith(b"%PDF")


def test_calculation_example_runs(capsys):
    exec(extract_code("calculations.md", "python"), {})
    assert re.fullmatch(r"25[67]\S* steel DN25\n", capsys.readouterr().out)


@pytest.mark.parametrize("building", [make_small_block(), load_example("mixed-block")], ids=["manual", "automatic"])
def test_example_api_client_balances_block(building, api, base_url, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    exec(extract_code("api.md", "python"), namespace := {})
    job, site = api.start_job(building), create_site(building)

    def perform_step(step):
        if step["action"] == "dial":
            unit = 1000 if step["valve"].startswith("controller") else 1 / 3.6e6
            site.execute_step(Step("dial", step["valve"], dial=step["setting"] * unit))
            return {"setting": step["setting"]}
        if step["action"] == "pump":
            site.execute_step(Step("pump", step["valve"], pump_setting=step["setting"] * 1000))
            return {"setting": step["setting"]}
        if step["action"] == "set":
            reading = site.set_flow(step["valve"], step["setting_flow_lph"] / 3.6e6)
        else:
            reading = site.take_reading(step["valve"], ReadingKind(step["action"]))
        return {
            key: to_reading_payload(reading)[key]
            for key in ("value", "unit", "position")
            if to_reading_payload(reading)[key] is not None
        }

    results = namespace["balance"](base_url, api.token, job.split("/")[-1], perform_step)
    risers = site.compiled.topology.risers
    assert site.compute_true_flows()[risers] == pytest.approx(site.compiled.topology.design[risers], rel=0.1)
    assert {row["state"] for row in results} == {"set"}
    with pytest.raises(ValueError, match="not_found"):
        namespace["balance"](base_url, api.token, "none", perform_step)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_and_anchors_resolve(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert re.search(rf"(?mi)^#+ {anchor.replace('-', '.')}$", target.read_text(encoding="utf-8")), anchor


def test_every_key_and_every_finding_is_in_the_manual():
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    schemas = [
        s
        for module in (building_schema, checklist, presets, entry_schema, reading_schema, table_options)
        for name, s in vars(module).items()
        if name.endswith("Schema")
    ]
    fields = {field.data_key or name for schema in schemas for name, field in schema().fields.items()}
    findings = set(FindingCode)
    assert len(findings) > 15
    assert {word for word in fields | findings if not re.search(rf"[`{{ \"]{word}[`,:}}\"]", manual)} == set()
