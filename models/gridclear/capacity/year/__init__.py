"""A delivery year, auction by auction, from a case's tables.

The classes here are bundles of inputs. Each field bears the name of the table or the setting that it holds.
"""
