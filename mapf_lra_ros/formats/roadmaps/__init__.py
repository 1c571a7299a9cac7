"""One reader for each roadmap format.

A new format is a module here that fills a `RoadmapBuilder`, and a row of `FORMATS` in `registry.py`.
"""
