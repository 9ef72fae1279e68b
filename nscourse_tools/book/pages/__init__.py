"""Sphinx extensions for what the site has beyond the text of its pages.

`outline` makes the sidebar and the illustrated contents, `lookup` the search and the previews of
references, `api` the reference's signatures, `sharing` the link previews, and `tables` the line
breaks in a long name.
"""
