"""The paper's queries, and the exposure beside them: arithmetic, with no input or output.

docs/developer/paper.md leads from each part of the paper to its function.
"""
