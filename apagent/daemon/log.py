"""Structured events on standard error, and the brake that keeps repeats from filling the log."""

import contextlib
import importlib
import json
import logging
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, MutableMapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TextIO

from apagent.config import LOG_LEVELS
from apagent.textfile import printable

FIRST_GAP_S = 60.0
LONGEST_GAP_S = 6 * 3600.0
_MAX_TOPICS = 256


@contextlib.contextmanager
def _lean_imports() -> Iterator[None]:
    """Put off what structlog imports for features that we do not use.

    asyncio brings ssl, about 9 MB in all, and a small router has neither them nor uuid. structlog
    touches them only inside functions, so it gets stand-ins that import the real module on first
    use. Its optional extras look absent. Afterwards `sys.modules` holds no trace of either.
    """

    def deferred(name: str) -> ModuleType:
        def attribute(key: str) -> Any:
            if key.startswith("__"):
                raise AttributeError(key)
            if sys.modules.get(name) is module:
                del sys.modules[name]
            return getattr(importlib.import_module(name), key)

        module = ModuleType(name)
        module.__dict__["__getattr__"] = attribute
        return module

    stand_ins: dict[str, Any] = {name: deferred(name) for name in ("asyncio", "uuid")}
    stand_ins |= dict.fromkeys(("rich", "twisted", "greenlet", "better_exceptions", "colorama"))
    for name, module in stand_ins.items():
        sys.modules.setdefault(name, module)
    # structlog makes a LogRecord as it loads. From Python 3.12 that would ask asyncio for its task.
    names_tasks = vars(logging).get("logAsyncioTasks", False)
    vars(logging)["logAsyncioTasks"] = False
    try:
        yield
    finally:
        vars(logging)["logAsyncioTasks"] = names_tasks
        for name, module in stand_ins.items():
            if name in sys.modules and sys.modules[name] is module:
                del sys.modules[name]


with _lean_imports():
    import structlog


class Output:
    """Where events go. Its format and level may change while the daemon runs."""

    def __init__(self, stream: TextIO, log_format: str, level: str) -> None:
        self.log_format = log_format
        self.level = level
        self._stream = stream
        self._lock = threading.Lock()
        self._json = structlog.processors.JSONRenderer()

    def logger(self) -> "Log":
        processors: list[Any] = [
            self._filter,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            structlog.processors.format_exc_info,
            self._render,
        ]
        return Log(structlog.BoundLogger(self, processors, {}))

    def write(self, line: str) -> None:
        # A log that cannot be written is no reason to stop steering.
        with self._lock, contextlib.suppress(OSError, ValueError):
            self._stream.write(line + "\n")
            self._stream.flush()

    debug = info = warning = error = write

    def _filter(self, _: object, level: str, event: dict[str, Any]) -> dict[str, Any]:
        if LOG_LEVELS.index(level) < LOG_LEVELS.index(self.level):
            raise structlog.DropEvent
        return event

    def _render(self, _: object, level: str, event: MutableMapping[str, Any]) -> str | bytes:
        if self.log_format == "json":
            return self._json(None, level, event)
        del event["level"]
        radio = f"{event.pop('radio')}: " if "radio" in event else ""
        head = f"{event.pop('timestamp')[:19]}Z {level:<7} {radio}{event.pop('message')}"
        trace = event.pop("exception", "").splitlines()
        facts = [event.pop("event")]
        facts += (f"{key}={_brief(value)}" for key, value in event.items() if value is not None)
        return "\n".join(printable(line) for line in (f"{head} [{' '.join(facts)}]", *trace))


def _brief(value: object) -> str:
    if isinstance(value, float):
        return f"{round(value, 3):.15g}"
    if isinstance(value, str) and re.fullmatch(r"[\w./:-]+", value):
        return value
    return json.dumps(value, ensure_ascii=False, default=str)


@dataclass(slots=True)
class _Topic:
    said_s: float
    gap_s: float = FIRST_GAP_S
    left_out: int = 0


class Log:
    """One thread's log. An event has a fixed name, a message for people, and facts."""

    def __init__(self, logger: Any, monotonic: Callable[[], float] = time.monotonic) -> None:
        self._logger = logger
        self._monotonic = monotonic
        self._topics: dict[tuple[str, str], _Topic] = {}

    def bind(self, monotonic: Callable[[], float] | None = None, **facts: object) -> "Log":
        return Log(self._logger.bind(**facts), monotonic or self._monotonic)

    def say(self, level: str, event: str, message: str, **facts: object) -> None:
        getattr(self._logger, level)(event, message=message, **facts)

    def sparingly(
        self, level: str, event: str, message: str, topic: str | None = None, **facts: object
    ) -> bool:
        """Say it, unless it was said lately; the gap grows while it recurs. True if said.

        Events are the same if their `topic` is, or else their message apart from its figures.
        """
        key = (event, re.sub(r"\b\d+\b", "", message) if topic is None else topic)
        now_s = self._monotonic()
        last = self._topics.get(key)
        if last and now_s - last.said_s < last.gap_s:
            last.left_out += 1
            return False
        topic_now = _Topic(now_s)
        if last and now_s - last.said_s < 2 * LONGEST_GAP_S:
            topic_now.gap_s = min(4 * last.gap_s, LONGEST_GAP_S)
        if last and last.left_out:
            facts["repeats"] = last.left_out
        self._topics.pop(key, None)
        self._topics[key] = topic_now
        if len(self._topics) > _MAX_TOPICS:
            del self._topics[next(iter(self._topics))]
        self.say(level, event, message, **facts)
        return True
