"""Virtual radios: the real Linux WiFi stack on mac80211_hwsim, inside QEMU."""
