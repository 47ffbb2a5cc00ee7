"""The main tuned numbers of `guided`, each with its unit and what is lost without it.

A load is a share of airtime. A cost is a loss of speed on a log scale: 0.1 is about 10%.
"""

# The neighbour table
PRIOR_LOAD = 0.07  # of a neighbour just heard; without it, one that is idle now counts for nothing
PRIOR_WORTH_S = 3600.0  # of listening; without it, one busy spell passes for the usual
SCAN_WORTH_S = 500.0  # of listening, for a scan or a capture; less makes more needless switches
MEMORY_S = 129_600.0  # for loads and for past switches; without it, nothing is ever relearnt
DEPARTURE_CHANCE = 0.02  # a scan, that a neighbour has left; without it, none ever vanishes

# Usual and now
NOW_S = 40.0  # over which the present airtime is averaged; without it, one round decides
SPELL_FACTOR = 8.0  # times its usual load, in a busy spell; without it, it flees every evening
SURPRISE_AIRTIME = 0.15  # beyond that; without it, a clean channel is left for a printer's job
NO_ROOM_SHARE = 0.8  # of the time that we leave; without it, a jam holds a crowded AP for an hour
NO_ROOM_S = 60.0  # that a jam must last; without it, it flees bursts
LASTING_S = 540.0  # that lesser trouble must last; without it, it flees a microwave oven

# The cost
WAITING_WEIGHT = 2.0  # cost per airtime of a neighbour in range, from ns-3
HIDDEN_WEIGHT = 7.0  # cost per airtime and share of rate lost to a faint one, from ns-3
FALLBACK_SHARE = 0.5  # of frames that go out narrower; without it, a jammed primary is kept
FULL_REGARD = 0.5  # a cost to neighbours; more counts ever less, or sparing them outweighs a jam

# The price of a switch
LEAST_GAIN = 0.03  # a cost; without it, APs on nearly clean channels never rest
MARGIN = 0.07  # of the cost here; without it, errors in the table cause switches
PRICE_PER_SWITCH = 0.5  # of the first one's; without it, one-sided hearing starts endless chases

# The draw, and scans
PACE = 0.1  # a channel's weight per cost gained; more, and neighbours move in lockstep
PACE_PER_FLIGHT = 0.6  # times that, for each that failed; without it, no neighbour gives way
START_WEIGHT = 0.15  # the most, beside neighbours; without it, APs that start as one move as one
MOST_FORGONE = 0.3  # a cost, over the best channel's; without it, it flees one jam into another
CONFIRMING_SCANS = 8  # of a drawn channel; without them, it moves onto neighbours that it missed
SCAN_INTERVAL_S = 450.0  # once settled; without such scans, it never finds a better channel
