"""The server of `docker-compose.yml`, as a process on loopback."""

import re

import yaml

from tests.product import ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICE = COMPOSE["services"]["mlflow"]


def environment_with(dotenv, store, folder, port):
    def filled(text):
        return re.sub(r"\$\{(\w+):-(.*)\}", lambda match: dotenv.get(match[1], match[2]), text)

    return {name: filled(value) for name, value in SERVICE["environment"].items()} | {
        "MLFLOW_BACKEND_STORE_URI": store,
        "MLFLOW_ARTIFACTS_DESTINATION": str(folder / "artifacts"),
        "MLFLOW_HOST": "127.0.0.1",
        "MLFLOW_PORT": str(port),
    }
