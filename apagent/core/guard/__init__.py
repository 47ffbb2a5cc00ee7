"""What stands between a policy and the radio. A policy proposes; `guard.Guard` decides."""
