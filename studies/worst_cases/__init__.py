"""The worst cases and the frontier in docs/comparison.md: python -m studies.worst_cases DIR"""
