"""The paper's results, computed here and set beside its own.

tables.csv holds the figures of tables 2 to 4 of Ramos-Cruz, Andreu-Perez, Richerby and Martínez,
"A Framework for Reputation Aware Uninorm-driven Consensus Algorithms for Blockchain Networks".
"""
