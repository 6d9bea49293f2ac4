"""The same engine and faults as on a live devnet, in seeded virtual time."""
