"""The OpenAPI document is complete, and true."""

import re
import subprocess
import sys

import httpx

from tests.support.processes import serving

# Left out: positive_data_acceptance, since a schema cannot say that a time must be near now; and
# use_after_free and ensure_resource_availability, since `default` outlives its deletion.
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "negative_data_rejection",
    "unsupported_method",
]


def test_schemathesis_finds_no_server_error_and_no_mismatch(tmp_path):
    with serving("--max-streams", 0, store=f"sqlite:///{tmp_path}/queues.db") as server:
        result = subprocess.run(  # With no stream allowed, `/stream` is tried and does not hang.
            [
                *(sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"),
                *("--checks", ",".join(CHECKS), "--phases", "examples,coverage,fuzzing"),
                *("--max-examples", "25", "--seed", "1", "--generation-database", "none"),
                *("--suppress-health-check", "all", "--no-color"),
            ],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stdout + result.stderr
        paths = httpx.get(f"{server.url}/openapi.json", trust_env=False).json()["paths"]
        assert f"Tested: {sum(map(len, paths.values()))}" in result.stdout
        assert "Traceback" not in server.output()


async def test_every_route_is_described_with_examples(api):
    for route, operations in (await api.read("/openapi.json"))["paths"].items():
        for operation in operations.values():
            assert operation["description"], route
            for body in (operation.get("requestBody", {}), *operation["responses"].values()):
                for content in body.get("content", {}).values():
                    assert content.get("example") or content["schema"]["examples"], route


async def test_generated_clients_get_plain_and_lasting_method_names(api):
    paths = (await api.read("/openapi.json"))["paths"].values()
    assert {operation["operationId"] for path in paths for operation in path.values()} >= {
        *("ping", "pings", "estimate", "estimates", "history", "stream", "metrics"),
        *(
            "get_queue",
            "put_queue",
            "patch_queue",
            "delete_queue",
            "reset_queue",
            "healthz",
            "readyz",
        ),
    }


async def test_the_reference_loads_everything_from_the_server(api):
    page = (await api.get("/docs")).text
    links = re.findall(r'(?:src|href)="([^"]+)"', page) + re.findall(r"url: '([^']+)'", page)
    assert len(links) == 4
    assert "//" not in "".join(links)
    for link in links:
        assert (await api.get(f"/{link}")).status_code == 200
