"""Everything around a network: launcher, faults, simulator, dashboard and command line."""
