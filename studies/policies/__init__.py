"""The comparison of policies in docs/comparison.md: python -m studies.policies DIR"""
