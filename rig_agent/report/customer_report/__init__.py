"""The test report that a customer gets, with the statistical report as its annex.

`compose.py` puts it together; each other file is one or two of its sections. What the database does not
hold is shown as not stated, and listed on the first page.
"""
