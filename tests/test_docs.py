"""The manual's examples run and print what it shows, its settings are valid, and its links lead somewhere."""

import re
import shutil
import subprocess

import pytest

from service.alarms.notifications.receiver import Receiver
from service.client import Client
from service.config.server import Settings, load_settings
from service.core import metrics
from service.mqtt.broker import checked_broker
from tests import receivers
from tests.doc_examples import BLOCK, PAGES, run_examples
from tests.servers import ROOT, Server
from tests.shared_data import missing


def _name(page):
    return str(page.relative_to(ROOT))


def _fenced(language):
    text = "".join(page.read_text() for page in PAGES)
    return re.findall(f"^```{language}\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    return tmp_path_factory.mktemp("messages")


@pytest.fixture(scope="module")
def server(messages, tmp_path_factory):
    """It tells a stand-in for ntfy about the tutorial's stream."""

    def keep(request):
        (draft := messages / "draft").write_text("{title}\n{message}\n".format(**request.json))
        draft.rename(messages / str(len(ntfy.requests)))
        return 200, {}, b"{}"

    with receivers.Receiver(keep) as ntfy:
        address = f"ntfy://127.0.0.1:{ntfy.server_port}/topic"
        config = tmp_path_factory.mktemp("config") / "shiftwatch.toml"
        config.write_text(f'[[notify]]\nurl = "{address}"\nstreams = ["my-freezer"]\nwait = 0\n')
        with Server("--config", config, env={"no_proxy": "*"}) as running:
            yield running


@pytest.fixture
def run_page(server, messages, tmp_path):
    with Client(server.url) as client:
        for report in list(client.streams()):
            client.delete(report["name"])
        for report in list(client.groups()):
            client.delete_group(report["name"])
        for mute in client.mutes():
            client.unmute(mute.id)
    return lambda text: run_examples(text, server, tmp_path, messages)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=_name)
def test_the_examples_of_a_page_run(run_page, page):
    run_page(page.read_text())


@pytest.mark.parametrize(
    "page",
    [
        "```sh\nfalse | cat\ntrue\n```",
        '```sh\necho "$(curl -s http://127.0.0.1:8000/v1/nothing)"\n```',
        "```python\n1 / 0\n```",
        "```sh fails\ntrue\n```",
        "```sh\necho 1\n```\n```output\n2\n```",
        "```python\nprint(1, 2)\n```\n```output\n... 3\n```",
    ],
)
def test_a_broken_example_is_noticed(run_page, page):
    with pytest.raises(AssertionError):
        run_page(page)


def test_the_blocks_of_a_page_share_their_state(run_page):
    blocks = [("sh", "a=1"), ("python", "b = 2"), ("sh", "echo $a"), ("python", "print(b)")]
    assert run_page("".join(f"```{language}\n{code}\n```\n" for language, code in blocks)) == ["", "", "1\n", "2\n"]


def test_the_examples_of_the_configuration_file_are_valid(tmp_path):
    given = set()
    for block in _fenced("toml"):  # Telegraf's are fenced as `toml telegraf`
        (file := tmp_path / "shiftwatch.toml").write_text(block)
        checked_broker(settings := load_settings(config=file))
        for notify in settings.notify:
            Receiver(notify)  # which checks the address, and sends nothing
        given |= settings.model_fields_set
    assert {"rules", "mqtt_url", "mqtt_publish", "notify", "webhooks"} <= given


def test_the_examples_for_prometheus_are_valid(tmp_path):
    if not (promtool := shutil.which("promtool")):
        missing("checking the configuration of Prometheus needs promtool")
    blocks = _fenced("yaml prometheus")
    assert blocks
    for block in blocks:
        (file := tmp_path / "prometheus.yml").write_text(block)
        subprocess.run([promtool, "check", "config", file], check=True)


def test_every_setting_and_metric_is_described():
    text = (ROOT / "docs/operations.md").read_text() + (ROOT / "docs/integrations.md").read_text()
    measured = re.findall(r"^# TYPE shiftwatch_(\w+)", metrics.exposition().decode(), re.MULTILINE)
    assert len(measured) > 10
    assert [name for name in [*Settings.model_fields, *measured] if not re.search(f"`(--)?{name}`", text)] == []


def _prose(page):
    return re.sub(r"^ *```.*?^ *```$", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def _links(page):
    """The file and the anchor of each link within the repository."""
    targets = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", _prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in targets]


def _anchors(page):
    headings = re.findall(r"^#+ (.*)", _prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    links = [(page, *link) for page in (*PAGES, ROOT / "CONTRIBUTING.md") for link in _links(page)]
    assert len(links) > 100
    broken = [
        f"{_name(page)}: {file.name}#{anchor}"
        for page, file, anchor in links
        if not file.exists() or (anchor and anchor not in _anchors(file))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    assert set(PAGES) - {file for file, _ in _links(index)} == {ROOT / "README.md", index}
