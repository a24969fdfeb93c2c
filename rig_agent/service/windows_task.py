"""A service as a task of the Windows Task Scheduler."""

import ntpath
import os
import re
import subprocess
from pathlib import Path
from xml.sax.saxutils import escape

from fatigue_core.errors import InputError
from rig_agent.service.definition import ServiceDefinition, ServiceFile

SUFFIX = ".xml"

# RestartOnFailure covers a task that cannot be started, but not a program that has ended with an error. So a
# second trigger fires each minute, and is ignored while the program runs. Without the other settings a task
# ends after 72 hours or on battery, and runs at a low priority. Only a logon with a password reaches shares.
_TASK = """\
<?xml version="1.0" encoding="UTF-16"?>
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <RegistrationInfo>
    <Description>{description}</Description>
  </RegistrationInfo>
  <Triggers>
    <BootTrigger>
      <Enabled>true</Enabled>
    </BootTrigger>
    <TimeTrigger>
      <Repetition>
        <Interval>PT1M</Interval>
        <StopAtDurationEnd>false</StopAtDurationEnd>
      </Repetition>
      <StartBoundary>2020-01-01T00:00:00Z</StartBoundary>
      <Enabled>true</Enabled>
    </TimeTrigger>
  </Triggers>
  <Principals>
    <Principal id="Author">
      <UserId>{user}</UserId>
      <LogonType>Password</LogonType>
      <RunLevel>LeastPrivilege</RunLevel>
    </Principal>
  </Principals>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <AllowHardTerminate>true</AllowHardTerminate>
    <StartWhenAvailable>true</StartWhenAvailable>
    <RunOnlyIfNetworkAvailable>false</RunOnlyIfNetworkAvailable>
    <IdleSettings>
      <StopOnIdleEnd>false</StopOnIdleEnd>
      <RestartOnIdle>false</RestartOnIdle>
    </IdleSettings>
    <AllowStartOnDemand>true</AllowStartOnDemand>
    <Enabled>true</Enabled>
    <RunOnlyIfIdle>false</RunOnlyIfIdle>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
    <Priority>4</Priority>
    <RestartOnFailure>
      <Interval>PT1M</Interval>
      <Count>255</Count>
    </RestartOnFailure>
  </Settings>
  <Actions Context="Author">
    <Exec>
      <Command>"{python}"</Command>
      <Arguments>{arguments}</Arguments>
      <WorkingDirectory>{folder}</WorkingDirectory>
    </Exec>
  </Actions>
</Task>
"""


def service_file(service: ServiceDefinition, target: Path) -> ServiceFile:
    """`target` is where the file will be saved."""
    name = service.name
    lines = [
        "To install and start it, in PowerShell as administrator (it asks for the user's password):",
        f"  schtasks /Create /F /TN {name} /XML {_quoted(str(target.absolute()))} "
        f"/RU {_quoted(service.user)} /RP '*'",
        f"  schtasks /Run /TN {name}",
        f"What it prints goes to {log_file(service)}.",
        "It holds no secrets. They go in that user's environment variables.",
    ]
    if service.variables:
        lines.append(f"Set these there first: {', '.join(service.variables)}.")
    if service.python_path:
        lines.append(
            f"woehler is found here through PYTHONPATH, which a task lacks. Install it into {service.python}."
        )
    return ServiceFile(task(service).replace("\n", "\r\n").encode("utf-16"), "\n".join(lines))


def log_file(service: ServiceDefinition) -> str:
    return ntpath.join(service.folder, f"{service.name}.log")


def task(service: ServiceDefinition) -> str:
    python, *arguments = service.command("--log-file", log_file(service))
    fields = {"python": python, "arguments": subprocess.list2cmdline(arguments), "folder": service.folder}
    for text in fields.values():
        _refuse_variables(text)
    fields |= {"description": service.description, "user": service.user}
    return _TASK.format_map({key: escape(text) for key, text in fields.items()})


def _refuse_variables(text: str) -> None:
    """Task Scheduler replaces %NAME% if that variable exists, and has no escape. Other percent signs stay."""
    defined = {name.upper() for name in os.environ}
    found = [f"%{name}%" for name in text.split("%")[1:-1] if name.upper() in defined]
    if found := found + re.findall(r"\$\(Arg\d+\)", text):
        raise InputError(
            f"Task Scheduler would replace {found[0]} in {text} by a variable's value. Rename the file or "
            "folder, or write out what is meant."
        )


def _quoted(text: str) -> str:
    """For PowerShell, which takes typographic quotes for quotes too."""
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
