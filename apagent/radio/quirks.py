"""What is known to be wrong with each driver. docs/drivers.md gives the grounds.

A driver tries every ability, and loses it when it fails. The table rules one out only where trying
does harm, or where it fails without showing it.
"""

from dataclasses import dataclass, replace
from enum import StrEnum


class Survey(StrEnum):
    USABLE = "usable"
    FALSE = "false"  # there are counters, but they do not measure the air
    ABSENT = "absent"
    HARMFUL = "harmful"  # never ask for it


@dataclass(frozen=True, slots=True)
class Quirks:
    survey: Survey = Survey.USABLE
    rx_is_own_network: bool = False
    visit_resets_survey: bool = False  # a scan zeroes or overwrites the entry of its channel
    announce: bool = True
    look: bool = True
    power: bool = True
    widest_capture_mhz: int = 320  # 0: no monitor at all
    note: str = ""
    survey_lags: bool = False  # after a switch, the entry of the new channel may be one dump old


_ATHEROS_FIRMWARE = Quirks(
    rx_is_own_network=True,
    visit_resets_survey=True,
    note="its receive time counts only its own network",
)

# By the start of the name that /sys/class/net/*/device/driver links to. The first match holds.
TABLE: tuple[tuple[tuple[str, ...], Quirks], ...] = (
    (("ath9k",), Quirks(visit_resets_survey=True)),
    (("ath10k",), _ATHEROS_FIRMWARE),
    (("ath11k", "ath12k"), replace(_ATHEROS_FIRMWARE, survey_lags=True)),
    (
        ("brcmfmac",),
        Quirks(
            Survey.HARMFUL,
            announce=False,
            look=False,
            widest_capture_mhz=0,
            note="a survey would tune it off its channel, and it cannot announce a switch",
        ),
    ),
    (
        ("iwlwifi",),
        Quirks(Survey.ABSENT, note="it has no running busy counter"),
    ),
    (
        ("mac80211_hwsim",),
        Quirks(Survey.FALSE, visit_resets_survey=True, note="its survey is made up"),
    ),
    (
        ("mt76x0",),
        Quirks(Survey.FALSE, visit_resets_survey=True, note="it reports idle channels as busy"),
    ),
    (
        ("mt76_wmac",),
        Quirks(visit_resets_survey=True, power=False, note="its power only seems to change"),
    ),
    (
        ("mt7915", "mt798"),
        Quirks(
            visit_resets_survey=True,
            widest_capture_mhz=40,
            note="a monitor at 80 MHz or more is reported to crash its firmware",
        ),
    ),
    (
        ("mt7921", "mt7925"),
        Quirks(power=False, note="it misreports its power"),
    ),
    (("mt76", "mt799"), Quirks(visit_resets_survey=True)),
    (
        ("rtw88", "rtw_8"),
        Quirks(power=False, note="it ignores the power"),
    ),
)


def quirks_of(driver: str) -> Quirks:
    if not driver:
        return Quirks(Survey.HARMFUL, note="/sys does not name it, so a survey is not risked")
    return next((quirks for names, quirks in TABLE if driver.startswith(names)), Quirks())
