"""The simple faults in docs/comparison.md: python -m studies.policies DIR"""
