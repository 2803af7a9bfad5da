"""All that is kept only for old programs and old pickles. No other part of qlecore uses it.

`former.py` lists every former name, and `finder.py` serves them to `import` and to `pickle`.
"""
