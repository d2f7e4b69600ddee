"""The built-in reports, as a plugin. Each is imported when it is asked for, so that nothing else pays for plotly."""

from pathlib import Path

from relayfw.analysis.replay import Replays
from relayfw.extension.hookspecs import hookimpl
from relayfw.runtime.relay import Relay
from relayfw.runtime.result import Result
from relayfw.study.sweep import SweepResult


@hookimpl(trylast=True)
def relayfw_report_run(path: Path, relay: Relay, result: Result, event: str) -> bool:
    from relayfw.report.run_report import write_run_report

    write_run_report(path, relay, result, event)
    return True


@hookimpl(trylast=True)
def relayfw_report_sweep(path: Path, result: SweepResult) -> bool:
    from relayfw.report.sweep_report import write_sweep_report

    write_sweep_report(path, result)
    return True


@hookimpl(trylast=True)
def relayfw_report_replay(path: Path, result: Replays) -> bool:
    from relayfw.report.replay_report import write_replay_report

    write_replay_report(path, result)
    return True
