"""The files in deploy/ are checked here. The drills in scripts/ run them."""

import gzip
import json
import re
import shlex

import jsonschema
import pytest
import yaml

from dctop.cli.flags import pairs
from deploy.reserves import KEY_VARIABLE
from deploy.startup.import_path import PACKAGES
from deploy.startup.local import private_settings
from tests.outside import ROOT

DEPLOY = ROOT / "deploy"
JOB, POLICY = yaml.safe_load_all((DEPLOY / "rayjob.yaml").read_text())
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())


def closed(schema):
    """Kubernetes drops an unknown key in silence; here it is an error."""
    if not isinstance(schema, dict):
        return schema
    inner = {key: closed(value) for key, value in schema.items()}
    return inner | {"additionalProperties": False} if "properties" in schema else inner


@pytest.mark.slow
def test_the_rayjob_fits_kuberays_schema(outside):
    with gzip.open(outside / "kuberay" / "rayjob_v1.schema.json.gz") as stream:
        schema = closed(json.load(stream))
    jsonschema.validate(JOB, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(JOB | {"spec": JOB["spec"] | {"entrypiont": ""}}, schema)


def test_the_rayjob_gives_each_centre_a_node_and_a_secret():
    words, cluster = shlex.split(JOB["spec"]["entrypoint"]), JOB["spec"]["rayClusterSpec"]
    placement, groups = pairs(words[words.index("--placement") + 1]), cluster["workerGroupSpecs"]
    assert list(placement) == ["ZAU", "ZID", "ZTL"]
    for resource, group in zip(placement.values(), groups, strict=True):
        assert resource in json.loads(*shlex.split(group["rayStartParams"]["resources"]))
        (volume,) = group["template"]["spec"]["volumes"]
        assert volume["secret"]["secretName"] == f"dctop-reserve-{resource}"
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["headGroupSpec"]["serviceType"] == "ClusterIP"
    templates = [group["template"] for group in (cluster["headGroupSpec"], *groups)]
    for template in (*templates, JOB["spec"]["submitterPodTemplate"]):
        assert template["spec"]["securityContext"]["runAsNonRoot"]
        assert template["metadata"]["labels"] == POLICY["spec"]["podSelector"]["matchLabels"]


def test_compose_is_closed_unprivileged_and_has_a_token():
    assert COMPOSE["networks"]["cluster"]["internal"]
    for name, service in COMPOSE["services"].items():
        assert "ports" not in service and service["user"] == "1000"
        assert service["environment"]["RAY_AUTH_MODE"] == "token"
        own = [] if name == "head" else [name, f"{name}-key"]
        assert [secret["source"] for secret in service.get("secrets", ())] == own


def test_each_centre_has_a_lasting_key_beside_its_reserve():
    for name in ("zau", "zid", "ztl"):
        service = COMPOSE["services"][name]
        mounted = {f"/run/secrets/{each['target']}": each["source"] for each in service["secrets"]}
        secret = COMPOSE["secrets"][mounted[service["environment"][KEY_VARIABLE]]]
        assert secret == {"file": f"secrets/{name}.key"}
    for group in JOB["spec"]["rayClusterSpec"]["workerGroupSpecs"]:
        (container,) = group["template"]["spec"]["containers"]
        (mount,) = container["volumeMounts"]
        assert container["env"] == [{"name": KEY_VARIABLE, "value": f"{mount['mountPath']}/key"}]


def test_the_image_keeps_ray_from_calling_out(tmp_path):
    text, settings = (DEPLOY / "Dockerfile").read_text(), private_settings(tmp_path)
    assert "USER 1000" in text and "/home/dctop/ray_bootstrap_config.yaml" in text
    for name in ("RAY_USAGE_STATS_ENABLED", "RAY_USAGE_STATS_REPORT_URL"):
        assert f"{name}={settings[name]}" in text


def test_the_image_is_given_every_source_file():
    wanted = re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text())
    given = {path for pattern in wanted for path in ROOT.glob(pattern)}
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    assert [file for file in files if given.isdisjoint([file, *file.parents])] == []
    assert given.isdisjoint([DEPLOY, DEPLOY / "secrets", DEPLOY / ".env"])


def test_the_image_has_the_jobs_release_of_ray():
    release = JOB["spec"]["rayClusterSpec"]["rayVersion"]
    assert f"ARG RAY={release}\n" in (DEPLOY / "Dockerfile").read_text()


def test_the_volume_outlives_the_job():
    claim = yaml.safe_load((DEPLOY / "volume.yaml").read_text())
    head = JOB["spec"]["rayClusterSpec"]["headGroupSpec"]["template"]
    for pod in (head, yaml.safe_load((DEPLOY / "reader.yaml").read_text())):
        (volume,) = pod["spec"]["volumes"]
        assert volume["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    assert claim["kind"] not in (JOB["kind"], POLICY["kind"])
