"""The figures in docs/newcomers.md: python -m studies.newcomers DIR"""
