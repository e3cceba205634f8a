"""Tells `jointnull run` how far Snakemake has come. Snakemake finds a logger plugin by the name of its package."""

from logging import LogRecord
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent


class LogHandler(LogHandlerBase):
    writes_to_stream = writes_to_file = needs_rulegraph = False  # so Snakemake's own output stays as it is
    has_filter = has_formatter = True

    def emit(self, record: LogRecord) -> None:
        from jointnull.workflow.messages import tell

        facts: dict[str, Any] = vars(record)
        if facts.get("event") == LogEvent.PROGRESS:
            tell("steps", done=facts["done"], total=facts["total"])
        elif facts.get("event") == LogEvent.JOB_INFO:
            tell("rule", name=facts["rule_name"])
