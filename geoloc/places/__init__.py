"""What GeoNames knows: place names, and the countries, regions and cities that cover the globe.

`Places` holds it all. The scripts in `tools` write the data.
"""
