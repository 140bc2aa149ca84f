"""An onnxruntime session that can travel to a cluster's workers."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...files.limits import MAX_MODEL_BYTES
from ...running.packages import require
from ...translation import tr

_GPU_PROVIDERS = ("CUDAExecutionProvider", "DmlExecutionProvider", "ROCMExecutionProvider")


class Runtime:
    """It travels as the file's `content`, so workers need not see the model at `path`."""

    def __init__(self, path: str, content: bytes = b"") -> None:
        self._path, self._content = path, content
        self._session: Any = None
        # One run at a time, on all cores: it needs far less memory than a run on each.
        self._turn = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[str, bytes]]:
        return Runtime, (self._path, self._content or Path(self._path).read_bytes())

    @property
    def is_file(self) -> bool:
        """False for a graph that was made in memory."""
        return not self._content

    @property
    def session(self) -> Any:
        if self._session is None:
            with self._turn:
                self._session = self._session or self._open()
        return self._session

    def run(self, output: str, feed: Mapping[str, np.ndarray], check: Callable[[], None]) -> Any:
        with self._turn:
            check()
            session = self.session
            try:
                return session.run([output], feed)[0]
            # onnxruntime's errors share no base class but Exception.
            except Exception as error:
                raise InputError(
                    tr(
                        "{path} failed on a tile ({error}). Export it again.",
                        path=self._path,
                        error=error,
                    )
                ) from error

    def _open(self) -> Any:
        runtime, path = require("onnxruntime"), self._path
        if not self._content and not os.path.isfile(path):
            raise InputError(tr("The model file {path} does not exist.", path=path))
        if not self._content and os.path.getsize(path) > MAX_MODEL_BYTES:
            raise InputError(
                tr(
                    "{path} is larger than the limit of {limit} MB.",
                    path=path,
                    limit=MAX_MODEL_BYTES >> 20,
                )
            )
        options = runtime.SessionOptions()
        options.log_severity_level = 4
        options.enable_mem_pattern = False
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        gpus = [name for name in _GPU_PROVIDERS if name in runtime.get_available_providers()]
        try:
            providers = [*gpus, "CPUExecutionProvider"]
            return runtime.InferenceSession(self._content or path, options, providers)
        except Exception as error:
            raise InputError(
                tr("{path} is damaged or is not an ONNX model ({error}).", path=path, error=error)
            ) from error
