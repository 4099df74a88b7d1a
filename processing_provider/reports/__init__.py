"""The HTML reports of the algorithms. Each is one file, with its plots inside it.

Start at `page`, which builds the document, and `plots`, which turns Matplotlib figures into SVG.
Most other modules write the report of one algorithm.
"""
