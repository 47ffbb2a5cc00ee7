"""An Estimate into the one bit that CFL needs, or no bit at all."""

from apagent.core.decisions import Estimate, Mood, Verdict

_REAL_RISE_DB = 3  # noise readings wander by less


def judge(estimate: Estimate, airtime_limit: float, sinr_target_db: float) -> Verdict:
    airtime = estimate.foreign_airtime
    if airtime is not None and airtime > airtime_limit:
        return Verdict(Mood.UNSATISFIED, "airtime", airtime, airtime_limit)
    sinr_db = drowned_sinr_db(estimate, estimate.interference_dbm, sinr_target_db)
    if sinr_db is not None:
        return Verdict(Mood.UNSATISFIED, "sinr", sinr_db, sinr_target_db)
    if airtime is None:
        return Verdict(Mood.UNKNOWN, estimate.source)
    return Verdict(Mood.SATISFIED, "airtime", airtime, airtime_limit)


def drowned_sinr_db(estimate: Estimate, interference_dbm: float, target_db: float) -> float | None:
    """The worst SINR of the active clients that this interference pulls under the target.

    A client that misses the target even in silence is just far away. No channel helps it.
    """
    if interference_dbm < estimate.noise_dbm + _REAL_RISE_DB:
        return None
    worst_db = None
    for client in estimate.clients or ():
        signal_dbm = client.signal_dbm
        if signal_dbm is None or not client.active:
            continue
        if estimate.noise_dbm <= signal_dbm - target_db < interference_dbm:
            sinr_db = signal_dbm - interference_dbm
            worst_db = sinr_db if worst_db is None else min(worst_db, sinr_db)
    return worst_db
