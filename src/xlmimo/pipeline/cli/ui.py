"""`xlmimo ui`: the MLflow UI on this folder's store."""

import os
import socket
from contextlib import suppress
from pathlib import Path

import psutil

from xlmimo.checks import InputError, check_integer
from xlmimo.pipeline.publish.tracking import Tracker

_HOST = "127.0.0.1"


def serve(port: int) -> None:
    """Run MLflow's server on loopback, until Ctrl-C."""
    try:
        socket.create_server((_HOST, check_integer("--port", port, high=65535))).close()
    except OSError as error:
        raise InputError(f"--port {port}: {os.strerror(error.errno or 0)}; choose another port") from None
    with Tracker(Path("outputs").absolute()) as tracker:  # creates or repairs the store
        store, latest = tracker.store, tracker.latest_experiment()
    # Without workflowType the UI opens on its GenAI view, which shows no runs.
    page = f"/#/experiments{f'/{latest}/runs' if latest else ''}?workflowType=machine_learning"
    if not latest:
        print(f"{store} holds no runs yet: run an experiment in this folder, or start the UI in another")
    if store.uri.startswith("http"):
        return print(f"Runs are logged to a server, which is its own UI: {str(store).rstrip('/')}{page}")
    print(f"MLflow UI for {store}, ready in about ten seconds; Ctrl-C ends it:")
    print(f"http://{_HOST}:{port}{page}", flush=True)
    # MLflow's defaults take four times as long to start, and six times the memory.
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    command = ["ui", "--host", _HOST, "--port", str(port), "--workers", "1"]
    command += ["--backend-store-uri", store.uri, "--uvicorn-opts", "--log-level warning"]
    if store.artifact_root:
        command += ["--no-serve-artifacts", "--default-artifact-root", store.artifact_root]
    from mlflow.cli import cli

    earlier = set(psutil.Process().children(recursive=True))
    try:
        cli(command, prog_name="mlflow")
    finally:  # after SIGTERM, MLflow 3.5 leaves its server running
        for child in set(psutil.Process().children(recursive=True)) - earlier:
            with suppress(psutil.NoSuchProcess):
                child.terminate()
