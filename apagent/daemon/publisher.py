"""Writes the status and the metrics, which are all that the daemon shows of itself."""

import contextlib
import json
import os
from typing import Any

from apagent.daemon import status
from apagent.daemon.boot import Moment
from apagent.daemon.files import replace_file
from apagent.daemon.log import Log
from apagent.daemon.metrics import render_metrics
from apagent.textfile import cause


class Publisher:
    def __init__(self, runtime_dir: str, log: Log) -> None:
        self._log = log
        self._status_path = status.path_for(runtime_dir, os.getpid())
        self._metrics_path: str | None = None
        self._process = status.identify_process()
        for path, document in status.read_published(runtime_dir).items():
            if status.daemon_state(document) == "down":
                _remove(path)

    def publish(self, document: dict[str, Any], metrics_path: str | None) -> None:
        stamp = {"version": status.VERSION, **self._process, **Moment.now().stamp()}
        self._write("status", self._status_path, json.dumps({**stamp, **document}))
        if self._metrics_path and self._metrics_path != metrics_path:
            _remove(self._metrics_path)  # or an exporter would serve it for ever
        self._metrics_path = metrics_path
        if metrics_path:
            self._write("metrics", metrics_path, render_metrics(document))

    def _write(self, kind: str, path: str, text: str) -> None:
        try:
            replace_file(path, text)
        except OSError as error:
            message = f"Cannot write the {kind} to {path}: {cause(error)}."
            self._log.sparingly("warning", f"{kind}_not_written", message, path=path)


def _remove(path: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(path)
