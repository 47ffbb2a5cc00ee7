"""The part of the bench that runs in the guest.

It imports little, since imports are slow under emulation. It reads the kernel and hostapd with
its own code, so that a misreading in the agent cannot also be the judge's.
"""
