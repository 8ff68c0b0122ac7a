"""The RCP's mode (annex IV §6)."""

from transforms.rcp.signals import Mode, Settings, SystemCycle
from transforms.rulebook.afrr import CYCLE_SECONDS

_MILLI = 1000


class Modes:
    def __init__(self) -> None:
        self.mode = Mode.NORMAL
        self._null_seconds = self._suspended_seconds = self._far_seconds = self._cycles_without_portugal = 0
        self._timed_out = False
        self.portugal_mw: float | None = None
        """The last valid NIDP, which holds until CONTROL_BLOCK takes over."""

    def zones_forced_off(self, system: SystemCycle, settings: Settings) -> bool:
        """§6.3: OTOLIM after a suspension."""
        still = system.operator == Mode.SUSPENDED or (self._timed_out and system.operator != "ACTIVAR")
        return still and self._suspended_seconds >= settings["OTOLIM"]

    def advance(self, system: SystemCycle, can_regulate: bool, settings: Settings) -> Mode:
        far = abs(system.frequency_error_hz or 0) > settings["MFF"] / _MILLI
        self._far_seconds = self._far_seconds + CYCLE_SECONDS if far else 0
        self._cycles_without_portugal = self._cycles_without_portugal + 1 if system.portugal_mw is None else 0
        if system.portugal_mw is not None:
            self.portugal_mw = system.portugal_mw
        if system.operator == "ACTIVAR":
            self._timed_out, self._null_seconds = False, 0
        mode = self._determine(system, can_regulate, settings)
        self._null_seconds = self._null_seconds + CYCLE_SECONDS if mode == Mode.NULL else 0
        self._timed_out |= self._null_seconds > settings["NTOLIM"]
        suspended = self._timed_out or system.operator == Mode.SUSPENDED
        self._suspended_seconds = self._suspended_seconds + CYCLE_SECONDS if suspended else 0
        self.mode = Mode.SUSPENDED if suspended else mode
        return self.mode

    def _determine(self, system: SystemCycle, can_regulate: bool, settings: Settings) -> Mode:
        """§6.2, in its order. The operator may freeze the RCP from NORMAL or FRECUENCIA."""
        error, isolated = system.frequency_error_hz, system.france_link == "ISOLATED"
        uncertain = system.france_link == "UNKNOWN" or (system.france_mw is None and not isolated)
        if error is None or uncertain or not can_regulate:
            return Mode.NULL
        frozen = system.operator == Mode.FROZEN
        threshold = (settings["UM"] - (settings["BM"] if self.mode == Mode.FREQUENCY else 0)) / _MILLI
        if isolated or (error * (system.france_mw or 0) > 0 and abs(error) > threshold):
            return Mode.FROZEN if frozen else Mode.FREQUENCY
        if system.operator == Mode.CONTROL_BLOCK or self._cycles_without_portugal > settings["CBLIM"]:
            return Mode.CONTROL_BLOCK
        if self.portugal_mw is None:
            return Mode.NULL
        return Mode.FROZEN if frozen or self._far_seconds > settings["MFT"] else Mode.NORMAL
