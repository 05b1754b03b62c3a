import re
from pathlib import Path

import pytest
import yaml
from geolocd.kafka.options import client_keys
from geolocd.settings import Settings, load_settings
from geolocd.settings.loading import KEY_TYPES

from geoloc.errors import InputError

ROOT = Path(__file__).parents[3]
SECRET = "hunter2"
LOGIN = "kafka:\n  client:\n    security_protocol: SASL_SSL\n    sasl_mechanism: PLAIN\n    sasl_plain_username: me\n"
CLEAN = "# Zürich\nkafka:\n  group: café\n  bootstrap_servers: [a:1, b:2]\nschedule:\n  training: 90m\n"


@pytest.fixture
def load(tmp_path):
    def load(content, **environment):
        path = tmp_path / "config.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path, environment, client_keys)

    return load


def test_the_shipped_file_holds_the_defaults():
    assert load_settings(ROOT / "config.yaml", {}) == Settings()


def test_the_shipped_file_and_the_docs_name_every_key():
    shipped, docs = yaml.safe_load((ROOT / "config.yaml").read_text()), (ROOT / "docs/settings.md").read_text()
    for key in KEY_TYPES:
        assert key[-1] in (shipped[key[0]] if key[1:] else shipped)
        assert (isinstance(shipped[key[0]], dict) and not key[1:]) or f"`{'.'.join(key)}`" in docs


@pytest.mark.parametrize("content", ["", "# nothing\n", "---\n", "kafka:\n", "kafka: {}\n"])
def test_an_empty_file_gives_the_defaults(load, content):
    assert load(content) == Settings()


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "  \n", "\n\n")),
        *(CLEAN.replace("  ", indent) for indent in ("\t", "    ", "\xa0\xa0")),
        CLEAN.replace(": ", ":\t"),
        CLEAN.rstrip(),
        f"```yaml\n{CLEAN}```\n",
        CLEAN + "\x1a",
        f"---\n{CLEAN}...\n",
        CLEAN.replace("kafka", "Kafka").replace("bootstrap_servers", "Bootstrap-Servers"),
        CLEAN.replace("[a:1, b:2]", "a:1,b:2").replace("90m", "1h 30min"),
        '{"kafka": {"group": "café", "bootstrap_servers": ["a:1", "b:2"]}, "schedule.training": "1.5h"}',
    ],
)
def test_a_file_means_the_same_however_it_was_saved(load, saved):
    settings = load(saved)
    assert settings == load(CLEAN)
    assert (settings.kafka.group, settings.kafka.bootstrap_servers) == ("café", ("a:1", "b:2"))
    assert settings.schedule.training_ms == 5_400_000


def test_variables_override_the_file(load):
    settings = load(
        CLEAN,
        GEOLOC_KAFKA__GROUP="x",
        GEOLOC_KAFKA__BOOTSTRAP_SERVERS='["c:3"]',
        GEOLOC_KAFKA__CLIENT__REQUEST_TIMEOUT_MS="40000",
        GEOLOC_MODEL__INITIAL="null",
        GEOLOC_INPUT__FIELDS='{"text": "body"}',
        GEOLOC_PORT="tcp://set-by-kubernetes",
    )
    assert (settings.kafka.group, settings.kafka.bootstrap_servers) == ("x", ("c:3",))
    assert settings.kafka.client == {"request_timeout_ms": 40_000}
    assert settings.model.initial is None
    assert settings.input.fields == {"text": "body"}
    assert settings.schedule.training_ms == 5_400_000


def test_text_that_looks_like_another_type_stays_text(load):
    settings = load(f"{LOGIN}    sasl_plain_password: 0123\n  group: no\n")
    assert (settings.kafka.group, settings.kafka.client["sasl_plain_password"]) == ("no", "0123")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("kafka:\n  gruop: x", "line 2: there is no setting kafka.gruop. Did you mean kafka.group?"),
        ("group: x", "Did you mean kafka.group?"),
        ("kafka:\n  client:\n    ssl_ca_file: x", "Did you mean kafka.client.ssl_cafile?"),
        ("kafka:\n  client: {acks: 0}", "kafka.client.acks cannot be set"),
        ("kafka:\n  client: {ssl_cafile: absent.pem}", "absent.pem, which is not a file"),
        ("kafka:\n  client: {security_protocol: SASL_SSL}", "needs kafka.client.sasl_mechanism"),
        (LOGIN, "PLAIN needs kafka.client.sasl_plain_password"),
        ("kafka:\n  delivery: twice", "must be one of at_least_once, exactly_once"),
        ("kafka:\n  bootstrap_servers: http://a:1", "Write each as host:port"),
        ("kafka:\n  group: a\n  group: b", "line 3: kafka.group is set twice"),
        ("kafka: a", "kafka is a section"),
        ("schedule:\n  training: 30", "must be a duration with its unit"),
        ("schedule:\n  training: 1M", "must be a duration with its unit"),
        ("schedule:\n  stride: 0s", "schedule.stride is zero"),
        ("schedule:\n  min_tweets: 1,000", "no separator between thousands"),
        ("http:\n  port: 70000", "a whole number from 0 to 65535"),
        ("topics:\n  output: tweets", "Give each its own topic"),
        ("model:\n  algorithm: gmm-err-sea4", "gmm-err-sae4"),
        ("input:\n  fields: {txt: body}", "no field of ours"),
        ("kafka:\n  group: a\n delivery: b", "line 3: this is not valid YAML"),
        ("kafka:\n  group: a\n\tdelivery: b", "line 3: this is not valid YAML. Indent with spaces or tabs, not both"),
        ("a: 1\n---\nb: 2", "several YAML documents"),
        ("a: &a [*a]", "nested too deeply"),
        ("[" * 5000, "is not YAML text"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named_with_its_remedy(load, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(content)


@pytest.mark.parametrize("variable", ["GEOLOC_KAFKA__GRUOP", "GEOLOC_KAFKA_GROUP"])
def test_a_wrong_variable_names_the_nearest(load, variable):
    with pytest.raises(InputError, match=r"Did you mean GEOLOC_KAFKA__GROUP\?"):
        load("", **{variable: "x"})


def test_a_secret_comes_from_a_variable_or_a_file_and_is_not_shown(load, tmp_path):
    (tmp_path / "password").write_text(f"{SECRET}\r\n", encoding="utf-8-sig")
    for settings in (
        load(LOGIN, GEOLOC_KAFKA__CLIENT__SASL_PLAIN_PASSWORD=SECRET),
        load(LOGIN, GEOLOC_KAFKA__CLIENT__SASL_PLAIN_PASSWORD_FILE=str(tmp_path / "password")),
        load(f"{LOGIN}    sasl_plain_password_file: {tmp_path / 'password'}\nprivacy:\n  user_salt: {SECRET}"),
    ):
        assert settings.kafka.client["sasl_plain_password"] == SECRET
        assert SECRET not in repr(settings)


@pytest.mark.parametrize(
    "content",
    [
        f"{LOGIN}    sasl_plain_password: '{SECRET}",
        f"{LOGIN}    sasl_plain_password: *{SECRET}",
        f"{LOGIN}    sasl_plain_password: [{SECRET}]",
        f"{LOGIN}    sasl_plain_password: {{{SECRET}}}",
        f"{LOGIN}    sasl_plain_password:{SECRET}",
        f"{LOGIN}    sasl_plain_pasword: {SECRET}",
        f"{LOGIN}    sasl_plain_password_file: {SECRET}",
        f"kafka:\n  client: {{sasl_plain_password:{SECRET}}}",
        f"kafka:\n  client: {{sasl_plain_password={SECRET}}}",
        f"kafka:\n  client:\n    sasl_mechanism: PLAIN\n      sasl_plain_password={SECRET}",
        f"kafka:\n  bootstrap_servers: me:{SECRET}@a:1",
    ],
)
def test_a_mistake_near_a_secret_does_not_show_it(load, content):
    with pytest.raises(InputError) as refusal:
        load(content)
    assert SECRET not in str(refusal.value)
