"""One signal level from the two that a station dump gives."""

from apagent.core.measure.survey import clean_signal

_WIDEST_FADE_DB = 30


def station_signal_dbm(last_dbm: int | None, average_dbm: int | None) -> int | None:
    """The average, unless impossible levels have gone into it.

    A driver that reports +59 dBm for some frames pulls the average up to a level that looks real.
    """
    if last_dbm is None:
        return clean_signal(average_dbm)
    if clean_signal(last_dbm) is None:
        return None
    if not average_dbm or average_dbm > last_dbm + _WIDEST_FADE_DB:  # 0: the driver keeps none
        return last_dbm
    return clean_signal(average_dbm)
