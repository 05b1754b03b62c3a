"""What GeoNames knows: place names, and the countries, regions and cities that cover the globe.

`tools/places` writes the data. A `gmm-gate` model refers to its cells by number, so a new edition of the data
needs a new model format, and this edition must stay for the models that users have.
"""
